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
  std::vector<double> gap;    ///< start - barrier >= 0
  std::vector<double> drift;  ///< positive is away from the barrier
  std::vector<double> sigma;
};

/// The time at which Brownian motion with drift first hits a barrier: an inverse Gaussian law,
/// defective when the drift points away.
class HittingLaw final : public Law {
 public:
  HittingLaw(std::span<const double> drift, std::span<const double> sigma,
             std::span<const double> start, std::span<const double> barrier);

  std::size_t size() const override { return passages_.gap.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override;
  double mean(Case which) const override;
  double variance(Case which) const override;

 private:
  double laplace(Case which, double s) const;

  Passages passages_;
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
