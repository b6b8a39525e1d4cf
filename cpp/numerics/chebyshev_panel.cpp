#include "numerics/chebyshev_panel.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/constants.hpp"

namespace firstpassage {
namespace {

constexpr std::size_t order = ChebyshevPanel::order;
using Samples = ChebyshevPanel::Samples;

/// basis[k][j] is the k-th Chebyshev polynomial at the j-th node.
const auto basis = [] {
  std::array<Samples, order> table;
  for (std::size_t k = 0; k < order; ++k) {
    for (std::size_t j = 0; j < order; ++j) {
      const std::size_t quarter_steps = k * (2 * (order - j) - 1) % (4 * order);
      table[k][j] = std::cos(pi * double(quarter_steps) / (2 * order));
    }
  }
  return table;
}();

struct Tangent {
  double value, slope;
};

/// Clenshaw's recurrence on [-1, 1], and its derivative.
[[gnu::always_inline]] inline Tangent clenshaw(const Samples& coefficients, double x) {
  Tangent next{0, 0}, after{0, 0};
  for (std::size_t k = order - 1; k > 0; --k) {
    const Tangent current{2 * x * next.value + (coefficients[k] - after.value),
                          2 * x * next.slope + (2 * next.value - after.slope)};
    after = next;
    next = current;
  }
  return {x * next.value + (coefficients[0] - after.value),
          x * next.slope + (next.value - after.slope)};
}

}  // namespace

Samples ChebyshevPanel::nodes(double low, double high) {
  Samples points;
  for (std::size_t j = 0; j < order; ++j) points[j] = low + (high - low) * (1 + basis[1][j]) / 2;
  return points;
}

ChebyshevPanel::ChebyshevPanel(double low, double high, const Samples& values)
    : low_(low), high_(high) {
  for (std::size_t k = 0; k < order; ++k) {
    const double sum = std::inner_product(values.begin(), values.end(), basis[k].begin(), 0.0);
    coefficients_[k] = sum * (k == 0 ? 1.0 : 2.0) / order;
  }
}

double ChebyshevPanel::operator()(double x) const {
  return clenshaw(coefficients_, 2 * (x - low_) / (high_ - low_) - 1).value;
}

double ChebyshevPanel::error() const {
  return std::abs(coefficients_[order - 1]) + std::abs(coefficients_[order - 2]);
}

double ChebyshevPanel::inverse(double value) const {
  double below = -1, above = 1;
  double x = coefficients_[1] > 0 ? (value - coefficients_[0]) / coefficients_[1] : 0;
  x = std::clamp(x, below, above);
  for (int step = 0; step < 60; ++step) {
    const Tangent tangent = clenshaw(coefficients_, x);
    (tangent.value < value ? below : above) = x;
    const double change = (value - tangent.value) / tangent.slope;
    const bool is_inside = below <= x + change && x + change <= above;
    x = is_inside ? x + change : (below + above) / 2;
    if ((is_inside && std::abs(change) < 1e-9) || above - below < epsilon) break;
  }
  return low_ + (high_ - low_) * (1 + x) / 2;
}

}  // namespace firstpassage
