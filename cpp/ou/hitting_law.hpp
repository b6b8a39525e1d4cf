#pragma once

#include "laws/pointwise_law.hpp"
#include "ou/hitting_time.hpp"
#include "runtime/memo.hpp"

namespace firstpassage::ou {

/// A process, where it starts, and the barrier that it is to hit.
struct Problem {
  Process process;
  double start, barrier;

  Band band() const { return process.band_from(barrier, start); }
  /// The start's position in that band.
  double distance() const { return std::abs(start - barrier) * process.scale(); }
};

/// The time at which an Ornstein-Uhlenbeck process, reflected or not, first hits a barrier.
class HittingLaw final : public PointwiseLaw {
 public:
  explicit HittingLaw(std::vector<Problem> problems);

  std::size_t size() const override { return problems_.size(); }
  std::size_t grain() const override { return size() == 1 ? 256 : 32; }
  double hit_probability(Case) const override { return 1; }
  double mean(Case which) const override { return moments_of(which).mean; }
  double variance(Case which) const override { return moments_of(which).variance; }

  const Problem& problem(Case which) const { return problems_[which]; }

  /// The first terms of sf(t) = sum of coefficients * exp(-eigenvalues * t).
  void spectrum(Case which, std::span<double> eigenvalues, std::span<double> coefficients) const;

 private:
  struct Solver;

  double pdf(Case k, double t) const override { return checked_value(Quantity::pdf, k, t); }
  double cdf(Case k, double t) const override { return checked_value(Quantity::cdf, k, t); }
  double sf(Case k, double t) const override { return checked_value(Quantity::sf, k, t); }
  double hazard(Case k, double t) const override { return checked_value(Quantity::hazard, k, t); }
  double logpdf(Case k, double t) const override { return checked_log(Quantity::pdf, k, t); }
  double logcdf(Case k, double t) const override { return log_probability(Quantity::cdf, k, t); }
  double logsf(Case k, double t) const override { return log_probability(Quantity::sf, k, t); }
  double laplace(Case which, double s) const override;
  double quantile(Case which, double below, double above) const override;
  double mass_at_origin(Case which) const override { return problems_[which].distance() == 0; }
  double final_hazard(Case which) const override;

  std::shared_ptr<Solver> solver(Case which) const;
  std::shared_ptr<const Spectrum> spectrum_of(Case which) const;
  Moments moments_of(Case which) const;
  LogValue estimate(Quantity quantity, Case which, double t) const;
  bool hazard_underflows(Case which, double t) const;
  double log_probability(Quantity side, Case which, double t) const;
  double checked_log(Quantity quantity, Case which, double t) const;
  double checked_value(Quantity quantity, Case which, double t) const;

  std::vector<Problem> problems_;
  RecentCases<Solver> solvers_;
  mutable std::shared_ptr<const Spectrum> last_spectrum_;
};

}  // namespace firstpassage::ou
