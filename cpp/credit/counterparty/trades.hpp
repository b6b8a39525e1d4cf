#pragma once

// Options and forwards on a stock that moves with the credit of their seller. The files of this
// folder cite, in the numbering of the preprint:
//
// [DP] Davis and Pistorius, "Explicit solution to an inverse first-passage time problem for Levy
//      processes. Application to counterparty credit risk". The model is their (7.4) to (7.6).
//
// The seller defaults when the driver X, on the clock I that matches its curve and has I(T) = T,
// has fallen by a quasi-stationary distance. The logarithm of the stock is loading * X(I(t)) +
// Z(t), for an independent Z, plus the drift that makes its forward price a martingale.
//
// An option's exposure is its mean payoff at maturity, given the default. A forward's is an option
// that expires at the default, and its mean over the defaults comes from forward.hpp.
//
// From the top down, fourier.hpp turns the stock's moments into a price, stock.hpp splits them into
// a free and a dependent part, and default_moments.hpp gets the latter from inversion.hpp, which
// inverts transform.hpp. docs/methods/counterparty-risk.md gives an overview.

#include <memory>
#include <string>

#include "levy/processes.hpp"

namespace firstpassage::credit {

struct Trade {
  Case driver, noise, curve;
  double hazard;  ///< the curve's cumulative hazard at maturity
  double loading, maturity;
  double log_moneyness;  ///< of the forward price over the strike
  double side;           ///< 1 for a call or a long forward, -1 for a put or a short one
  bool is_forward;

  /// The value of the forward, in units of the discounted strike.
  double intrinsic() const { return side * std::expm1(log_moneyness); }
};

/// Figures in units of the discounted strike.
enum class Figure {
  default_free_value,
  mean_exposure,         ///< over the defaults by maturity
  independent_exposure,  ///< the same if the default told nothing about the stock
  exposure,              ///< given a default at one time
};

/// A figure that could not be computed to its accuracy.
struct TradeFailure {
  std::size_t position;
  std::string reason;
};

struct Trades {
  std::shared_ptr<const levy::Processes> drivers, noises;
  std::shared_ptr<const Law> curves;
  std::vector<Trade> trades;

  std::size_t size() const { return trades.size(); }

  /// out[i] is the figure of trade cases[i]. Only the exposure reads times[i], which is at least 0
  /// or NaN. Throws TradeFailure.
  void evaluate(Figure figure, std::span<const Case> cases, std::span<const double> times,
                std::span<double> out, int threads) const;
};

}  // namespace firstpassage::credit
