#pragma once

// Adaptive Clenshaw-Curtis quadrature of a peak, from logarithms that carry errors of their own.
//
// Use it over a finite range, for values that are noisy or worth caching: it reports the error it
// reached and does not throw. For an infinite range, an integrand that is unbounded at an edge, or
// many integrals at once, use laws/half_line_quadrature.hpp. Neither that nor adaptive_panels.hpp
// could serve here: both take their values as exact, and throw when noise stalls them.

#include <cstddef>
#include <functional>
#include <span>

#include "math/log_value.hpp"

namespace firstpassage {

/// A positive function at x, which lies in the interval number `piece`; and the same at many x.
using LogIntegrand = std::function<LogValue(std::size_t piece, double x)>;
using LogIntegrandBatch =
    std::function<void(std::size_t piece, std::span<const double> x, std::span<LogValue> out)>;

struct PeakOptions {
  /// For a function that may have corners or thin layers: the error that one interval's interpolant
  /// may have, relative to the total. At 0 the function is taken as analytic, which is quicker.
  double roughness = 0;
  /// Below this, the logarithm of the result is good only to about 1% of the shortfall. That is
  /// enough to lead an enclosing integral to its own peak.
  double log_floor = -infinity;
  /// Whether the function may behave like a fractional power at the first break.
  bool is_singular = false;
};

/// The integral from the first break to the last of a function that is smooth between them.
///
/// A peak may be of any height and far narrower than the intervals. Where there are several, the
/// function should be log-concave between its zeros and breaks. Errors in its values are averaged
/// into the result's. The nodes come from halving the intervals, so similar integrals share them.
LogValue integrate_peak(std::span<const double> breaks, const LogIntegrandBatch& f,
                        PeakOptions options);
LogValue integrate_peak(std::span<const double> breaks, const LogIntegrand& f,
                        PeakOptions options = {});

}  // namespace firstpassage
