#pragma once

// The moments of W = log(stock / strike) that fourier.hpp integrates. The driver's move up to a
// horizon S is tied to the default. Its later move and the stock's own noise are independent of
// both, and together have a Laplace exponent like the driver's. So, as in [DP] (7.11),
//
//   E[exp(v W) | default] = exp(free(v)) E[exp(loading v X(S)) | default],
//
// with the last factor from default_moments.hpp.

#include "credit/counterparty/default_moments.hpp"
#include "credit/counterparty/trades.hpp"
#include "inverse/clock.hpp"

namespace firstpassage::credit {

/// The estimated relative errors that end the work: for a price, and for a sum of many prices.
inline constexpr double price_aim = 1e-10, loose_aim = 10 * price_aim;

/// The driver's clock at time t <= maturity. With no hazard at all, the limit of a flat one.
double clock_reading(const Trade& trade, const Law& curves, double t);

/// How far the two sources of noise have run when the stock is observed.
struct Elapsed {
  double conditioned;  ///< on the driver's clock, up to the horizon of the default
  double free;         ///< on the driver's clock, after that
  double calendar;
};

/// The stock of one trade, with the processes and the curve that move it.
struct Stock {
  const Trade& trade;
  Driver& driver;
  levy::Exponent noise;
  const Law& curves;

  double reading(double t) const { return clock_reading(trade, curves, t); }
  /// The time at which the clock has made this share of its run to maturity.
  double time_at(double share) const {
    return inverse::Clock{curves, trade.curve, trade.hazard}.time_at(share);
  }

  /// The exponent `free` above, for a stock whose forward price has this logarithm.
  levy::Exponent free_part(double log_moneyness, Elapsed elapsed) const;

  /// The value of an option, as in `option_value`. `given` may be null if no time is conditioned.
  LogValue option(Elapsed elapsed, DefaultMoments* given, Tolerance goal) const;
};

}  // namespace firstpassage::credit
