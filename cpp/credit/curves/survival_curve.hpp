#pragma once

#include <span>
#include <vector>

#include "laws/pointwise_law.hpp"

namespace firstpassage::credit {

/// Laws with piecewise-constant hazard. Rate k holds up to and at knot k, the last one for ever.
class SurvivalCurve final : public PointwiseLaw {
 public:
  /// `rates` has a row of `knots` values for each curve; `times` has one such row or as many.
  SurvivalCurve(std::size_t knots, std::vector<double> times, std::vector<double> rates);

  std::size_t size() const override { return rates_.size() / knots_; }
  std::size_t grain() const override { return 2048; }
  double hit_probability(Case) const override;
  double mean(Case) const override;
  double variance(Case) const override;
  std::vector<double> breakpoints(Case) const override;

  double hazard(Case, double t) const override;

  /// Inner knot k lies between rates k and k + 1.
  std::span<const double> inner_knots(Case) const;
  std::span<const double> rates(Case which) const { return {&rates_[which * knots_], knots_}; }

 private:
  /// A stretch of constant hazard.
  struct Piece {
    double begin, length, rate;
    double accumulated;  ///< the integral of the hazard up to `begin`
  };

  Piece piece(Case, std::size_t k) const;
  Piece piece_at(Case, double t) const;
  double integrated_hazard(Case, double t) const;

  double pdf(Case, double t) const override;
  double cdf(Case, double t) const override;
  double sf(Case, double t) const override;
  double logpdf(Case, double t) const override;
  double logsf(Case, double t) const override;
  double laplace(Case, double s) const override;
  double quantile(Case, double below, double above) const override;
  double miss_probability(Case) const override;
  double pdf_at_origin(Case which) const override { return piece(which, 0).rate; }
  double final_hazard(Case which) const override { return piece(which, knots_ - 1).rate; }

  std::size_t knots_;
  std::vector<double> times_, rates_, accumulated_;
};

}  // namespace firstpassage::credit
