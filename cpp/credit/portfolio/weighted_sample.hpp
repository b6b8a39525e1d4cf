#pragma once

// Risk measures of weighted scenarios from strata.
//
// Weights average 1 only in expectation. Dividing them by their mean would bring that noise into
// the tail, so each weight w becomes w / (1 + c w), with the c that makes their mean 1. That leaves
// the tail's small weights as they are. To first order, a scenario then adds w (f - b) to the mean
// of f, where b is the mean of f under the squared weights. Errors are those of that term, from its
// variance within each stratum.

#include <span>
#include <vector>

#include "credit/portfolio/loss_statistics.hpp"

namespace firstpassage::credit {

/// How many scenarios had a value, with one weight and in one stratum.
struct Bin {
  double value, weight;
  std::int64_t stratum, frequency;
};

/// Orders bins by value, weight and stratum, and adds up those that agree in all three.
void merge_bins(std::vector<Bin>& bins);

inline double calibrated(double weight, double calibration) {
  return weight / (1 + calibration * weight);
}

class WeightedSample {
 public:
  /// The `bins` ascend. With no strata they are an exact law, whose errors are 0: each has the
  /// frequency 1 and its probability for a weight.
  WeightedSample(std::vector<Bin> bins, std::size_t strata);

  double calibration() const { return calibration_; }

  /// The measures of LossSample.
  Estimate mean() const;
  Estimate value_at_risk(double q) const;
  Estimate expected_shortfall(double q) const;

  /// The probability of each distinct value, ascending.
  std::vector<Estimate> probabilities() const;
  /// The probability of a value above each of the ascending `amounts`.
  std::vector<Estimate> exceedances(std::span<const double> amounts) const;

 private:
  struct Atom {
    double value, chance;
  };

  /// For a payoff f, the sums of w f by stratum, and of w f, w^2 f and w^2 f^2 over all.
  struct Sums {
    explicit Sums(std::size_t strata) : by_stratum(strata) {}
    void add(const Bin& bin, double payoff);

    std::vector<double> by_stratum;
    double plain = 0, cross = 0, square = 0;
  };

  Estimate estimate(const Sums& sums) const;
  Estimate mean_excess(double threshold) const;
  double quantile(double q) const;
  /// The law of the quantile in another sample, if the estimated tail at each loss is normal.
  std::vector<Atom> other_quantiles(double q) const;

  std::vector<Bin> bins_;  ///< with calibrated weights
  bool exact_;
  double calibration_ = 0, scenarios_ = 0;
  std::vector<double> sizes_;  ///< of the strata
  Sums ones_{0};
};

}  // namespace firstpassage::credit
