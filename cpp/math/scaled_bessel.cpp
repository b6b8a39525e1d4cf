#include "math/scaled_bessel.hpp"

#include <array>
#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage {
namespace {

/// From this value of hypot(order, x), the terms below give the expansion to rounding.
constexpr double expansion_radius = 30;
constexpr int expansion_terms = 15;

/// Debye's polynomials (DLMF 10.41.9): U_k(p) is the sum over j of debye[k][j] p^(k + 2j).
constexpr auto debye = [] {
  std::array<std::array<double, expansion_terms>, expansion_terms> table{{{1}}};
  for (int k = 0; k + 1 < expansion_terms; ++k) {
    for (int j = 0; j <= k; ++j) {
      const double power = k + 2 * j;
      table[k + 1][j] += table[k][j] * (power / 2 + 1 / (8 * (power + 1)));
      table[k + 1][j + 1] -= table[k][j] * (power / 2 + 5 / (8 * (power + 3)));
    }
  }
  return table;
}();

}  // namespace

// std::lgamma writes to a global, so it is not safe on threads.
LogScaledBessel::LogScaledBessel(double order)
    : order_(order),
      log_factorial_(order < expansion_radius ? std::log(std::tgamma(order + 1)) : not_a_number) {}

double LogScaledBessel::operator()(double x) const {
  if (order_ * order_ + x * x < expansion_radius * expansion_radius && order_ < expansion_radius) {
    return ascending_series(x);
  }
  return uniform_expansion(x, std::hypot(order_, x));
}

double LogScaledBessel::ascending_series(double x) const {
  double term = 1, sum = 1;
  for (int k = 1; k < 100 && term > epsilon / 4 * sum; ++k) {
    term *= x * x / (4 * k * (k + order_));
    sum += term;
  }
  return order_ * std::log(x / 2) - log_factorial_ - x + std::log(sum);
}

/// DLMF 10.41.3, in powers of 1 / radius: it then holds for a large order or a large argument.
double LogScaledBessel::uniform_expansion(double x, double radius) const {
  const double p_squared = (order_ / radius) * (order_ / radius);
  double sum = 0;
  for (int k = expansion_terms - 1; k >= 0; --k) {
    double polynomial = 0;
    for (int j = k; j >= 0; --j) polynomial = polynomial * p_squared + debye[k][j];
    sum = sum / radius + polynomial;
  }
  return order_ * (order_ / (radius + x) - std::asinh(order_ / x)) +
         std::log(sum / std::sqrt(radius)) - log_sqrt_two_pi;
}

}  // namespace firstpassage
