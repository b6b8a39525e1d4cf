#pragma once

#include <deque>
#include <vector>

#include "laws/pointwise_law.hpp"
#include "laws/quantile_table.hpp"
#include "survivors/filter.hpp"
#include "survivors/mixed_passage.hpp"

namespace firstpassage::survivors {

/// The hitting time given noisy reports and survival up to the last of them: the law from a known
/// position, averaged over the filtered one. Time stays absolute.
class FilteredLaw final : public PointwiseLaw {
 public:
  /// Each filter must have seen a report.
  explicit FilteredLaw(std::vector<Filter> filters);
  FilteredLaw(const FilteredLaw&) = delete;

  std::size_t size() const override { return filters_.size(); }
  std::size_t grain() const override { return 16; }
  double origin(Case which) const override { return filters_[which].time(); }
  double hit_probability(Case which) const override;
  double mean(Case which) const override;
  double variance(Case which) const override;

 private:
  double pdf(Case which, double t) const override;
  double cdf(Case which, double t) const override;
  double sf(Case which, double t) const override;
  double logpdf(Case which, double t) const override;
  double logcdf(Case which, double t) const override;
  double logsf(Case which, double t) const override;
  double hazard(Case which, double t) const override;
  double laplace(Case which, double s) const override;
  double quantile(Case which, double below, double above) const override;
  double miss_probability(Case which) const override;
  double pdf_at_origin(Case which) const override;
  double final_hazard(Case which) const override;

  /// For a plain value, a bound will do where it underflows.
  enum class Digits { of_value, of_log };

  /// From the mixed transform, or where that cancels by averaging over the starts.
  LogValue passage(Case which, HitCurve passage, double elapsed, Digits digits) const;
  Odds odds(Case which, double elapsed, Digits digits) const;
  double log_average(Case which, const std::function<double(double)>& log_of,
                     const char* what) const;
  double mean_wait(Case which) const;

  std::vector<Filter> filters_;
  std::vector<MixedPassage> mixtures_;
  std::vector<double> hit_probabilities_;
  mutable std::deque<QuantileTable> quantiles_;
};

}  // namespace firstpassage::survivors
