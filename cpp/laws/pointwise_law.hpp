#pragma once

#include "laws/law.hpp"

namespace firstpassage {

/// A law that is computed one point at a time. This class supplies the edge values, and derives
/// the logarithms, the hazard and the quantiles unless a subclass knows better.
class PointwiseLaw : public Law {
 public:
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;

  std::size_t grain() const override { return 64; }

 protected:
  // Called for finite t > origin only. Each keeps its relative accuracy where it is small.
  virtual double pdf(Case, double t) const = 0;
  virtual double cdf(Case, double t) const = 0;
  virtual double sf(Case, double t) const = 0;

  // Override these where the plain values can underflow.
  virtual double logpdf(Case, double t) const;
  virtual double logcdf(Case, double t) const;
  virtual double logsf(Case, double t) const;
  virtual double hazard(Case, double t) const;

  /// E[exp(-s T); T finite], for finite s other than zero.
  virtual double laplace(Case, double s) const = 0;

  /// The first t with cdf(t) >= below, where above = 1 - below and the smaller one is exact.
  /// Called for mass_at_origin < below < hit_probability only.
  virtual double quantile(Case, double below, double above) const;

  /// 1 - hit_probability. Override it where that difference can cancel.
  virtual double miss_probability(Case which) const { return 1 - hit_probability(which); }
  virtual double mass_at_origin(Case) const { return 0; }
  virtual double pdf_at_origin(Case) const { return 0; }
  /// The limit of the hazard at infinite time.
  virtual double final_hazard(Case) const { return 0; }
  /// A time after the origin at which the search for a quantile begins.
  virtual double time_scale(Case) const { return 1; }

  /// The value of any quantity at any x.
  double value(Quantity quantity, Case which, double x) const;

 private:
  double edge_value(Quantity quantity, Case which, double t) const;
  double checked_quantile(Case which, double below, double above) const;
};

}  // namespace firstpassage
