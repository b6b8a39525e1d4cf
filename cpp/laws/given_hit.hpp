#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "laws/pointwise_law.hpp"

namespace firstpassage {

/// Any law, given that its time is finite. Every case must have a chance of that.
class GivenHitLaw final : public PointwiseLaw {
 public:
  explicit GivenHitLaw(std::shared_ptr<const Law> law);

  std::size_t size() const override { return law_->size(); }
  std::size_t grain() const override { return std::min<std::size_t>(law_->grain(), 64); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case) const override { return 1; }
  double mean(Case) const override;
  double variance(Case) const override;
  double origin(Case which) const override { return law_->origin(which); }
  std::vector<double> breakpoints(Case which) const override { return law_->breakpoints(which); }

 private:
  double pdf(Case which, double t) const override { return std::exp(logpdf(which, t)); }
  double cdf(Case which, double t) const override { return std::exp(logcdf(which, t)); }
  double sf(Case which, double t) const override { return std::exp(logsf(which, t)); }
  double logpdf(Case, double t) const override;
  double logcdf(Case, double t) const override;
  double logsf(Case, double t) const override;
  double hazard(Case, double t) const override;
  double laplace(Case, double s) const override;
  double quantile(Case, double below, double above) const override;
  double mass_at_origin(Case) const override;
  double pdf_at_origin(Case) const override;
  double final_hazard(Case) const override;
  double time_scale(Case) const override;

  double log_hit(Case) const;
  bool is_certain(Case which) const { return log_hit(which) == 0; }
  /// log E[weight(T); T >= from], given a hit.
  double log_mean(Case, double from, const std::function<double(double)>& log_weight,
                  double landmark) const;

  std::shared_ptr<const Law> law_;
  mutable std::vector<std::atomic<double>> log_hits_;  ///< NaN until first needed
};

/// E[exp(-s T); T <= until]. `given` is the law given a hit.
double laplace_until(const Law& law, const Law& given, Case which, double s, double until);

}  // namespace firstpassage
