#pragma once

// Adaptive Clenshaw-Curtis quadrature of a peak, from logarithms that carry errors of their own.
//
// Use it over a finite range, for values that are noisy or worth caching: it reports the error it
// reached and does not throw. For an infinite range, a singular edge or many integrals at once,
// use laws/half_line_quadrature.hpp. Neither that nor adaptive_panels.hpp could serve here: both
// take their values as exact, and throw when noise stalls them.

#include <cstddef>
#include <functional>
#include <span>

#include "math/log_value.hpp"

namespace firstpassage {

/// A positive function at x, which lies in the interval number `piece`.
using LogIntegrand = std::function<LogValue(std::size_t piece, double x)>;

/// The integral from the first break to the last of a function that is smooth between them.
///
/// A peak may be of any height and far narrower than the intervals. Where there are several, the
/// function should be log-concave between its zeros and breaks. Errors in its values are averaged
/// into the result's. The nodes come from halving the intervals, so similar integrals share them.
LogValue integrate_peak(std::span<const double> breaks, const LogIntegrand& f);

}  // namespace firstpassage
