#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace firstpassage::credit {

struct Estimate {
  double value, standard_error;
};

/// Risk measures of a sample that is given as its distinct losses, ascending, with their counts.
class LossSample {
 public:
  LossSample(std::span<const double> losses, std::span<const std::int64_t> frequencies);

  Estimate mean() const;

  /// The smallest loss with at least the share q of the sample at or below it. The error is that of
  /// the bootstrap, in closed form, which needs no density and so suits a loss that takes few
  /// values.
  Estimate value_at_risk(double q) const;

  /// The mean of the worst share 1 - q, taking as much of the atom at the quantile as that needs.
  Estimate expected_shortfall(double q) const;

 private:
  std::int64_t rank(double q) const;
  std::size_t position(std::int64_t rank) const;
  /// The mean of the loss less `origin`, or of `least` where that is more.
  Estimate mean_from(double origin, double least) const;

  std::vector<double> losses_;
  std::vector<std::int64_t> cumulative_;
};

}  // namespace firstpassage::credit
