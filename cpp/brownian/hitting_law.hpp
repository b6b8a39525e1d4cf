#pragma once

#include <span>
#include <vector>

#include "laws/law.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::brownian {

/// Parameter sets by column, mirrored so that the barrier lies below the start.
///
/// They stay in the user's units: gap + drift * t can cancel, and must do so before any rounding.
struct Passages {
  std::span<const double> gap;    ///< start - barrier >= 0
  std::span<const double> drift;  ///< positive is away from the barrier
  std::span<const double> sigma;
};

/// One value of the law for one such parameter set, without the cost of making a `HittingLaw`.
double hitting_value(Quantity quantity, double gap, double drift, double sigma, double x);

/// log E[exp(-s T)] for finite s, with the distance and the drift in units of sigma.
double log_hitting_laplace(double distance, double drift, double s);

/// The time at which Brownian motion with drift first hits a barrier: an inverse Gaussian law,
/// defective when the drift points away.
class HittingLaw final : public Law {
 public:
  HittingLaw(std::span<const double> drift, std::span<const double> sigma,
             std::span<const double> start, std::span<const double> barrier);

  std::size_t size() const override { return gap_.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override;
  double mean(Case which) const override;
  double variance(Case which) const override;

 private:
  Passages passages() const { return {gap_, drift_, sigma_}; }

  std::vector<double> gap_, drift_, sigma_;
};

template <simd::Isa>
struct HittingKernels {
  /// Any quantity but the Laplace transform.
  static void evaluate(const Passages& passages, Quantity quantity, std::span<const Case> cases,
                       std::span<const double> x, std::span<double> out);
  static void draw(const Passages& passages, Seed seed, std::uint64_t first,
                   std::span<const Case> cases, std::span<double> out);
};

}  // namespace firstpassage::brownian
