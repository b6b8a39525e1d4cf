#pragma once

#include <vector>

#include "laws/gamma_mixture.hpp"
#include "math/scaled_bessel.hpp"

namespace firstpassage::inverse {

/// The start from which standard Brownian motion hits the line slope * t at a time with a given
/// gamma mixture for its law (Jackson, Kreinin and Zhang).
///
/// Each component becomes the sum of two gamma variables of its shape, whose rates are
/// slope -+ sqrt(slope^2 - 2 rate). The slope must make those real.
class RandomStart final : public PointwiseLaw {
 public:
  RandomStart(GammaMixture target, double slope);

  std::size_t size() const override { return 1; }
  double hit_probability(Case) const override { return 1; }
  double mean(Case) const override { return slope_ * target_.mean(0); }
  double variance(Case) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  std::vector<double> breakpoints(Case) const override;

 private:
  struct GammaSum {
    double weight, shape, slow, fast;
    double half_gap;  ///< between the rates
    double log_gamma_of_shape;
    LogScaledBessel bessel;

    double mean() const { return shape / slow + shape / fast; }
    double variance() const { return shape / slow / slow + shape / fast / fast; }
    double logpdf(double x) const;
    double logpdf_by_saddle(double x) const;
  };

  double pdf(Case, double x) const override { return std::exp(logpdf(0, x)); }
  double cdf(Case, double x) const override { return std::exp(logcdf(0, x)); }
  double sf(Case, double x) const override { return std::exp(logsf(0, x)); }
  double logpdf(Case, double x) const override;
  double logcdf(Case, double x) const override { return log_tail(x, false); }
  double logsf(Case, double x) const override { return log_tail(x, true); }
  double hazard(Case, double x) const override;
  double laplace(Case, double s) const override;
  double pdf_at_origin(Case) const override { return pdf(0, 0); }
  double final_hazard(Case) const override;
  double time_scale(Case) const override { return mean(0); }

  double log_tail(double x, bool upper) const;
  double integrate_tail(double x, bool upper) const;

  GammaMixture target_;
  double slope_;
  std::vector<GammaSum> sums_;
};

}  // namespace firstpassage::inverse
