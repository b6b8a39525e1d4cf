#pragma once

// The law of the passage over a level. A curve is the sum of two parts. The paths that have not yet
// jumped are a Brownian motion killed at the rate of the jumps, with a closed form. The rest is
// inverted by inversion.hpp. Of the cdf and the survival function, only the smaller is inverted.

#include "laws/pointwise_law.hpp"
#include "levy/inversion.hpp"
#include "levy/wiener_hopf.hpp"

namespace firstpassage::levy {

/// The largest estimate of relative error with which a value of a hitting law is still returned.
inline constexpr double acceptable_error = 1e-7;

/// In moments.cpp.
double passage_mean(const Exponent& psi, double level);
double passage_variance(const Exponent& psi, double level);

/// The time at which one process, started at zero, first reaches or passes a level above.
///
/// This is a workspace for one thread: it keeps the roots that it finds, for the next time or
/// level.
class UpwardPassage final : public PointwiseLaw {
 public:
  UpwardPassage(Exponent exponent, double level) : psi_(std::move(exponent)), level_(level) {}

  void set_level(double level) { level_ = level; }

  double operator()(Quantity quantity, double x) const;

  const Exponent& exponent() const { return psi_; }
  double level() const { return level_; }
  bool is_certain() const { return psi_.rising_count() > 0 && psi_.mean() >= 0; }
  /// Whether the process can rise, but drifts away.
  bool may_miss() const { return psi_.rising_count() > 0 && psi_.mean() < 0; }
  /// The time at which the drift alone arrives, if that is an atom of the law, or else infinity.
  double atom_time() const {
    return psi_.sigma() == 0 && psi_.drift() > 0 ? level_ / psi_.drift() : infinity;
  }
  /// The scale of the time, whether the mean change or the variance takes a path to the level.
  double typical_time() const {
    return level_ / (std::abs(psi_.mean()) + psi_.variance() / level_);
  }
  /// log(cdf / sf), at 0 < t < inf.
  double log_odds(double t) const;

  std::size_t size() const override { return 1; }
  double hit_probability(Case) const override;
  double mean(Case) const override { return passage_mean(psi_, level_); }
  double variance(Case) const override { return passage_variance(psi_, level_); }
  std::vector<double> breakpoints(Case) const override;

 private:
  double pdf(Case, double t) const override { return checked_value(Quantity::pdf, t); }
  double cdf(Case, double t) const override;
  double sf(Case, double t) const override;
  double logpdf(Case, double t) const override { return checked_log(Quantity::pdf, t); }
  double logcdf(Case, double t) const override { return checked_log(Quantity::cdf, t); }
  double logsf(Case, double t) const override { return checked_log(Quantity::sf, t); }
  double hazard(Case, double t) const override { return checked_value(Quantity::hazard, t); }
  double laplace(Case, double s) const override;
  double quantile(Case, double below, double above) const override;
  double miss_probability(Case) const override;
  double mass_at_origin(Case) const override { return level_ == 0; }
  double pdf_at_origin(Case) const override;
  double final_hazard(Case) const override;
  double time_scale(Case) const override;

  double log_unjumped(Quantity curve, double t) const;
  CurveValue approximate(Quantity curve, double t) const;
  std::pair<Quantity, CurveValue> smaller_probability(double t) const;
  CurveValue estimate(Quantity quantity, double t) const;
  double checked_value(Quantity quantity, double t) const;
  double checked_log(Quantity quantity, double t) const;
  const Supremum& overall_supremum() const;

  Exponent psi_;
  double level_;
  mutable CurveInversion inversion_{psi_};
  mutable std::optional<Supremum> supremum_;
};

}  // namespace firstpassage::levy
