#pragma once

#include <memory>
#include <span>
#include <vector>

#include "laws/pointwise_law.hpp"
#include "ou/hitting_time.hpp"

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

  double pdf(Case which, double t) const override;
  double cdf(Case which, double t) const override;
  double sf(Case which, double t) const override;
  double logpdf(Case which, double t) const override;
  double logcdf(Case which, double t) const override;
  double logsf(Case which, double t) const override;
  double hazard(Case which, double t) const override;
  double laplace(Case which, double s) const override;
  double quantile(Case which, double below, double above) const override;
  double mass_at_origin(Case which) const override { return problems_[which].distance() == 0; }
  double final_hazard(Case which) const override;

  std::shared_ptr<Solver> solver(Case which) const;
  std::shared_ptr<const Spectrum> spectrum_of(Case which) const;
  double standard_time(Case which, double t) const;
  Moments moments_of(Case which) const;
  LogValue estimate(Quantity quantity, Case which, double t) const;
  double log_odds(Case which, double t) const;
  bool hazard_underflows(Case which, double t) const;
  double log_probability(Quantity side, Case which, double t) const;
  double checked_log(const LogValue& value, Case which, double t) const;
  double checked_value(const LogValue& value, Case which, double t) const;

  std::vector<Problem> problems_;
  // Case k lives in slot k modulo their number, which bounds the memory of a large batch.
  mutable std::vector<std::shared_ptr<Solver>> slots_;
  mutable std::shared_ptr<const Spectrum> last_spectrum_;
};

}  // namespace firstpassage::ou
