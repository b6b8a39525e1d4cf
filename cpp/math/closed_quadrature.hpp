#pragma once

// Adaptive Clenshaw-Curtis quadrature of plain values, of either sign, over a finite interval. A
// monotone integrand such as a cdf cannot hide a step from it.
//
// This is the one to try first. For values that may underflow use log_quadrature.hpp, or
// laws/half_line_quadrature.hpp.

#include <functional>
#include <span>

namespace firstpassage {

/// Fills y[i] = f(x[i]).
using BatchFunction = std::function<void(std::span<const double> x, std::span<double> y)>;

/// The integral over [a, b], to `tolerance` times the sum of its size and `scale`.
double integrate_closed(const BatchFunction& f, double a, double b, double tolerance, double scale);

}  // namespace firstpassage
