#include "math/gauss_panel.hpp"

#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <numeric>

#include "runtime/constants.hpp"

namespace firstpassage::gauss_panel {
namespace {

using Rule = boost::math::quadrature::gauss<double, order>;

/// A row from Boost's half of a symmetric rule.
template <class Half>
Row unfolded(const Half& half, double centre, double lower_sign) {
  Row row;
  for (std::size_t k = 0; k < order / 2; ++k) {
    row[order / 2 + k] = centre + half[k] / 2;
    row[order / 2 - 1 - k] = centre + lower_sign * half[k] / 2;
  }
  return row;
}

}  // namespace

const Row& nodes() {
  static const Row row = unfolded(Rule::abscissa(), 0.5, -1);
  return row;
}

const Row& weights() {
  static const Row row = unfolded(Rule::weights(), 0, 1);
  return row;
}

const std::array<Row, order>& to_series() {
  // The cosine transform of each Lagrange polynomial, in extended precision where there is any.
  static const auto table = [] {
    std::array<Row, order> rows;
    for (std::size_t j = 0; j < order; ++j) {
      std::array<long double, order> sums{};
      for (std::size_t m = 0; m < order; ++m) {
        const long double angle = std::numbers::pi_v<long double> * (2 * m + 1) / (2 * order);
        long double value = 1, x = (1 + std::cos(angle)) / 2;
        for (std::size_t i = 0; i < order; ++i) {
          if (i != j)
            value *= (x - nodes()[i]) / (static_cast<long double>(nodes()[j]) - nodes()[i]);
        }
        for (std::size_t k = 0; k < order; ++k) sums[k] += value * std::cos(k * angle);
      }
      for (std::size_t k = 0; k < order; ++k) rows[k][j] = double(sums[k] * (k ? 2 : 1) / order);
    }
    return rows;
  }();
  return table;
}

Row series_through(const Row& values) {
  // A constant is taken out first, and leaves no rounding in the other coefficients.
  Row series, changes;
  for (std::size_t j = 0; j < order; ++j) changes[j] = values[j] - values[order / 2];
  for (std::size_t k = 0; k < order; ++k) {
    series[k] = std::inner_product(changes.begin(), changes.end(), to_series()[k].begin(), 0.0);
  }
  series[0] += values[order / 2];
  return series;
}

double series_error(const Row& series) {
  return std::abs(series[order - 1]) + std::abs(series[order - 2]);
}

std::array<double, order + 1> integrated(const Row& series) {
  std::array<double, order + 1> integral{};
  for (std::size_t k = order; k > 0; --k) {
    const double after = k + 1 < order ? series[k + 1] : 0;
    integral[k] = ((k == 1 ? 2 : 1) * series[k - 1] - after) / double(2 * k);
    integral[0] += k % 2 ? integral[k] : -integral[k];
  }
  return integral;
}

}  // namespace firstpassage::gauss_panel
