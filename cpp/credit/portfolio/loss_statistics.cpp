#include "credit/portfolio/loss_statistics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "math/special.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::credit {

LossSample::LossSample(std::span<const double> losses, std::span<const std::int64_t> frequencies)
    : losses_(losses.begin(), losses.end()), cumulative_(frequencies.size()) {
  std::partial_sum(frequencies.begin(), frequencies.end(), cumulative_.begin());
}

std::int64_t LossSample::rank(double q) const {
  // 0.07 * 100 is a hair above 7 in doubles, and must not round up to 8.
  const double exact = q * double(cumulative_.back()) * (1 - 2 * epsilon);
  return std::max<std::int64_t>(1, std::int64_t(std::ceil(exact)));
}

std::size_t LossSample::position(std::int64_t rank) const {
  const std::size_t found = std::ranges::lower_bound(cumulative_, rank) - cumulative_.begin();
  return std::min(found, losses_.size() - 1);
}

Estimate LossSample::mean_from(double origin, double least) const {
  const double n = double(cumulative_.back());
  const auto sum = [&](auto term) {
    double total = 0;
    for (std::size_t i = 0; i < losses_.size(); ++i) {
      const double frequency = double(cumulative_[i] - (i > 0 ? cumulative_[i - 1] : 0));
      total += frequency * term(std::max(losses_[i] - origin, least));
    }
    return total;
  };
  const double mean = sum([](double x) { return x; }) / n;
  const double squares = sum([&](double x) { return (x - mean) * (x - mean); });
  return {mean, n > 1 ? std::sqrt(squares / (n - 1) / n) : infinity};
}

Estimate LossSample::mean() const { return mean_from(0, -infinity); }

Estimate LossSample::value_at_risk(double q) const {
  const std::int64_t n = cumulative_.back(), k = rank(q);
  const double quantile = losses_[position(k)];
  if (n == 1) return {quantile, infinity};

  // A resample's k-th smallest loss is at most x with probability P(Binomial(n, F(x)) >= k). That
  // is 0 or 1 beyond eight deviations of the rank, or thirty ranks where it is far from normal.
  const auto reach = std::int64_t(8 * std::sqrt(double(n) * q * (1 - q))) + 30;
  const std::size_t last = position(k + reach);
  double covered = 0, shift = 0, square = 0;
  for (std::size_t i = position(k - reach); i <= last; ++i) {
    const double share = double(cumulative_[i]) / double(n);
    const double up_to = i == last ? 1 : incomplete_beta(double(k), double(n - k + 1), share);
    const double offset = losses_[i] - quantile;
    shift += (up_to - covered) * offset;
    square += (up_to - covered) * offset * offset;
    covered = up_to;
  }
  return {quantile, std::sqrt(std::max(square - shift * shift, 0.0))};
}

Estimate LossSample::expected_shortfall(double q) const {
  const double quantile = losses_[position(rank(q))];
  const Estimate excess = mean_from(quantile, 0);
  return {quantile + excess.value / (1 - q), excess.standard_error / (1 - q)};
}

}  // namespace firstpassage::credit
