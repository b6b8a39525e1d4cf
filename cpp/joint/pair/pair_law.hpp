#pragma once

#include <array>
#include <atomic>
#include <optional>

#include "brownian/hitting_law.hpp"
#include "joint/pair/first_hit.hpp"

namespace firstpassage::joint {

/// The exact joint law of the hitting times of two correlated Brownian motions.
///
/// Times may be anything: negative, infinite or NaN. Threads may share one law.
class PairLaw {
 public:
  /// `rho` in [-1, 1] is the correlation of the mirrored motions.
  PairLaw(Motion one, Motion two, double rho);

  double pdf(double t1, double t2) const;
  /// P(T1 <= t1, T2 <= t2), where an infinite time counts as no hit.
  double cdf(double t1, double t2) const;
  /// P(T1 > t1, T2 > t2)
  double sf(double t1, double t2) const;
  /// The chance that exactly one name has hit by t.
  double exactly_one(double t) const;
  /// The correlation of the two indicators of a hit by t; zero if either is constant.
  double default_correlation(double t) const;

  /// Accurate down to `negligible`, and rough below it.
  double log_pdf(double t1, double t2, double negligible) const;

  /// The names, and the first hit by each, measure time in this unit: about the larger squared
  /// distance. The law of a name that starts on its barrier has no first hits.
  double time_unit() const { return length_ * length_; }
  const Motion& name(std::size_t i) const { return names_[i]; }
  const FirstHit& first_hit(std::size_t i) const { return *first_hits_[i]; }
  bool starts_on_barrier() const { return !first_hits_[0]; }
  bool independent() const { return plane_.rho == 0 || starts_on_barrier(); }
  /// Whether the two times are always equal.
  bool twins() const { return plane_.rho == 1 && names_[0] == names_[1]; }
  double rho() const { return plane_.rho; }

 private:
  double marginal(Quantity quantity, std::size_t i, double t) const;
  double log_cdf(double t1, double t2, double negligible) const;
  double log_sf(double t1, double t2, double negligible) const;
  double log_only(std::size_t i, double t, double negligible) const;
  double log_escape() const;
  double log_first(std::size_t i, double from, double to, Fate fate, double time,
                   double negligible) const;

  brownian::HittingLaw marginals_;
  double length_;
  std::array<Motion, 2> names_;
  Plane plane_;
  std::array<std::optional<FirstHit>, 2> first_hits_;
  mutable std::atomic<double> log_escape_ = not_a_number;
};

}  // namespace firstpassage::joint
