#include "survivors/image_series.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::survivors {
namespace {

using Terms = ImageSeries::Terms;

// The largest T, |m T / 2| and, at a wall, |m / 2| for which `max_terms` reach rounding.
constexpr double longest_decay = 0.06, steepest_potential = 0.03, strongest_reflection = 0.5;
/// The series serves x + y up to this, which is a move of 42 deviations: past the end of doubles.
constexpr double longest_reach = 60;
/// The size of the first term that is left out.
constexpr double negligible_term = 1e-16;
/// The last terms estimate the error, so there are this many more than the value needs.
constexpr std::size_t spare_terms = 2;

/// Beside the end, term n is about scale^n / Gamma((n + 1) / 2). Far from it, the series is that of
/// the exponential of the mean of W along the way.
std::size_t terms_needed(double travel, double decay, bool is_wall) {
  const double slope = std::abs(travel) * decay / 2;
  const double scale =
      std::max({std::cbrt(slope), std::sqrt(decay / 2), is_wall ? std::abs(travel) / 2 : 0});
  const double mean_potential = (slope / 2 + decay * decay * longest_reach / 12) * longest_reach;
  std::size_t n = 0;
  for (double near = 1, far = 1; std::max(near, far) > negligible_term && n < Terms().size();) {
    ++n;
    near *= scale * std::sqrt(2 / double(n));
    far *= mean_potential / double(n);
  }
  return std::min(n + spare_terms, Terms().size());
}

Terms quotient(Terms numerator, const Terms& denominator, std::size_t size) {
  for (std::size_t n = 0; n < size; ++n) {
    for (std::size_t k = 0; k < n; ++k) numerator[n] -= numerator[k] * denominator[n - k];
    numerator[n] /= denominator[0];
  }
  return numerator;
}

}  // namespace

double ImageSeries::steps_needed(double travel, double decay, bool is_wall) {
  // The travel, in these units, goes as the root of the time.
  const double slope = std::abs(travel) * decay / 2;
  return std::ceil(
      std::max({1.0, decay / longest_decay, std::pow(slope / steepest_potential, 2.0 / 3),
                is_wall ? std::pow(travel / (2 * strongest_reflection), 2) : 0}));
}

ImageSeries::ImageSeries(double travel, double decay, bool is_wall)
    : size_(terms_needed(travel, decay, is_wall)), powers_(degree(size_)) {
  const double linear = -travel * decay / 2, square = decay * decay / 4;
  powers_[0][0] = 1;
  for (std::size_t n = 0; n + 1 < size_; ++n) {
    for (std::size_t k = 0; k <= degree(n); ++k) {
      const double half = powers_[k][n] / 2;
      if (k >= 2) powers_[k - 1][n + 1] += half * double(k);
      powers_[k + 2][n + 1] -= linear * half / double(k + 2);
      powers_[k + 3][n + 1] -= square * half / double(k + 3);
    }
  }

  Terms decaying{1}, growing{1}, mean{1};  // D(q), D(-q) and their mean
  for (std::size_t n = 2; n < size_; ++n) {
    decaying[n] = -coefficient(n - 1, 1);
    growing[n] = n % 2 ? -decaying[n] : decaying[n];
    mean[n] = n % 2 ? 0 : decaying[n];
  }
  decaying[1] = travel / 2, growing[1] = -travel / 2;
  reflection_ = quotient(is_wall ? quotient(growing, decaying, size_) : Terms{-1}, mean, size_);

  // (T / 2) coth(T / 2) - 1 by its Taylor series, which does not cancel.
  const double s = decay * decay / 4;
  const double excess = s * (1.0 / 3 - s * (1.0 / 45 - s * (2.0 / 945 - s / 4725)));
  const double half_tanh = decay / (2 + 2 * excess);
  constant_ = std::log1p(s * (2.0 / 3 + s * (2.0 / 15 + s * (4.0 / 315 + s * 2 / 2835)))) / 2 -
              travel * travel * excess / (4 + 4 * excess);
  per_sum_ = -half_tanh * travel / 2;
  per_square_sum_ = half_tanh * decay / 8;
  per_square_difference_ = excess / 4;
}

Terms ImageSeries::at_target(double y) const {
  Terms values{}, product{};
  double power = 1;
  for (std::size_t k = 0; k <= degree(size_ - 1); ++k, power *= y) {
    for (std::size_t n = k / degree(1); n < size_; ++n) values[n] += powers_[k][n] * power;
  }
  for (std::size_t n = 0; n < size(); ++n) {
    for (std::size_t k = n; k < size(); ++k) product[k] += values[n] * reflection_[k - n];
  }
  return product;
}

}  // namespace firstpassage::survivors
