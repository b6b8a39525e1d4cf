#include "ou/riccati.hpp"

#include "runtime/constants.hpp"

namespace firstpassage::ou {
namespace {

/// Relative to the first term: below rounding.
constexpr double negligible_term = 1e-17;

double term_ratio(double z, Complex s) {
  const double square = std::sqrt(std::min(std::norm(z * z + 4.0 * s), largest_finite));
  return riccati::term_ratio(z, std::sqrt(square));
}

}  // namespace

Branches frozen_branches(double z, Complex s) {
  const Complex root = square_root(z * z + 4.0 * s);
  const Complex larger = (z < 0 ? z - root : z + root) / 2.0;
  const Complex smaller = -s * reciprocal(larger);
  return z < 0 ? Branches{smaller, larger} : Branches{larger, smaller};
}

bool has_slow_branches(double z, Complex s) {
  return term_ratio(z, s) < riccati::largest_term_ratio;
}

Branches slow_branches(double z, Complex s) {
  const int order = riccati::order_needed(term_ratio(z, s), negligible_term);
  const Branches frozen = frozen_branches(z, s);
  const Complex inverse_root = reciprocal(frozen.rising - frozen.falling);
  return {riccati::sum_series(frozen.rising, inverse_root, order),
          riccati::sum_series(frozen.falling, -inverse_root, order)};
}

double distance_to_turning_point(double z, Complex s) {
  const Complex point = 2.0 * square_root(-s);
  return std::sqrt(std::min(std::norm(z - point), std::norm(z + point)));
}

Branches integrate_slow_branches(double z, double h, Complex s) {
  Branches total{0, 0};
  for (const auto& [node, weight] : riccati::gauss_rule(h, distance_to_turning_point(z, s))) {
    for (const double offset : {1 - node, 1 + node}) {
      const Branches here = slow_branches(z + offset * h / 2, s);
      total.rising += weight * h / 2 * here.rising;
      total.falling += weight * h / 2 * here.falling;
    }
  }
  return total;
}

}  // namespace firstpassage::ou
