#pragma once

// The moments of W = log(stock / strike) that fourier.hpp integrates. The driver's move up to a
// horizon S is tied to the default. Its later move and the stock's own noise are independent of
// both, and together have a Laplace exponent like the driver's. So, as in [DP] (7.11),
//
//   E[exp(v W) | default] = exp(free(v)) E[exp(loading v X(S)) | default],
//
// with the last factor from default_moments.hpp.

#include "credit/counterparty/default_moments.hpp"

namespace firstpassage::credit {

/// log(stock / strike) as the sum of two independent parts.
struct Stock {
  /// The exponent, for one unit of time, of all that the default tells nothing about.
  levy::Exponent free;
  /// The other part is `loading` times the driver at the horizon of `given`, unless that is null.
  DefaultMoments* given = nullptr;
  double loading = 0;
};

/// The exponent of loading * X(clock) + Z(calendar) for independent X and Z, plus the constant that
/// makes its value at 1 equal to `log_mean`.
levy::Exponent combine(double log_mean, double loading, const levy::Exponent& driver, double clock,
                       const levy::Exponent& noise, double calendar);

/// The value of an option, as in `option_value`. If that misses the goal, the paths with a jump in
/// the option's favour are priced apart from the others.
LogValue stock_option(const Stock& stock, double side, Tolerance goal);

}  // namespace firstpassage::credit
