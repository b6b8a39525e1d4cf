#pragma once

// The hitting time of Brownian motion whose drift is normal across paths, with mean v and deviation
// e. In units of sigma the path is Gaussian with covariance s (1 + e^2 t) for s < t, so divided by
// 1 + e^2 t it is a Brownian motion on the clock
//
//   tau = t / (1 + e^2 t),
//
// which stops at 1 / e^2. On that clock a barrier at distance d stays a straight line, and the law
// is that of a fixed drift which points towards the barrier by d e^2 more.

#include "brownian/hitting_law.hpp"
#include "laws/pointwise_law.hpp"

namespace firstpassage::brownian {

class RandomDriftLaw final : public PointwiseLaw {
 public:
  using Values = std::span<const double>;

  RandomDriftLaw(Values drift, Values sigma, Values start, Values barrier, Values drift_sd);

  std::size_t size() const override { return clocked_.size(); }
  std::size_t grain() const override { return 1024; }
  void evaluate(Quantity quantity, std::span<const Case> cases, Values x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override { return cdf(which, infinity); }
  double mean(Case which) const override;
  double variance(Case which) const override;

 private:
  double pdf(Case which, double t) const override { return at(Quantity::pdf, which, t); }
  double cdf(Case which, double t) const override { return at(Quantity::cdf, which, t); }
  double sf(Case which, double t) const override { return at(Quantity::sf, which, t); }
  double laplace(Case, double s) const override;

  double clock(Case, double t) const;
  double time_of(Case, double tau) const;

  std::vector<double> slowing_;  ///< e^2, or 0 for a start on the barrier
  HittingLaw clocked_{{}, {}, {}, {}};
};

}  // namespace firstpassage::brownian
