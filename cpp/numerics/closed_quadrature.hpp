#pragma once

#include <functional>
#include <span>

namespace firstpassage {

/// Fills y[i] = f(x[i]).
using BatchFunction = std::function<void(std::span<const double> x, std::span<double> y)>;

/// The integral over [a, b], to `tolerance` times the sum of its size and `scale`.
///
/// Adaptive Clenshaw-Curtis. Its nodes include the ends of each panel, so a monotone integrand
/// such as a cdf cannot hide a step from it, as it can from a Gauss rule.
double integrate_closed(const BatchFunction& f, double a, double b, double tolerance, double scale);

}  // namespace firstpassage
