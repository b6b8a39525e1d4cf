#pragma once

#include <vector>

#include "laws/pointwise_law.hpp"

namespace firstpassage {

/// A mixture of gamma laws, with one case.
class GammaMixture final : public PointwiseLaw {
 public:
  struct Component {
    double weight, shape, rate;
  };

  explicit GammaMixture(std::vector<Component> components) : components_(std::move(components)) {}

  const std::vector<Component>& components() const { return components_; }

  std::size_t size() const override { return 1; }
  std::size_t grain() const override { return 1024; }
  double hit_probability(Case) const override { return 1; }
  double mean(Case) const override;
  double variance(Case) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  std::vector<double> breakpoints(Case) const override;

  /// The logarithms of the same draws, which under a small shape may underflow.
  void draw_logs(Seed seed, std::uint64_t first, std::span<double> out) const;

  /// The position of a component, chosen by weight.
  std::size_t draw_component(RandomStream& random) const;

 private:
  double pdf(Case, double x) const override { return std::exp(logpdf(0, x)); }
  double cdf(Case, double x) const override { return std::exp(log_tail(x, false)); }
  double sf(Case, double x) const override { return std::exp(log_tail(x, true)); }
  double logpdf(Case, double x) const override;
  double logcdf(Case, double x) const override;
  double logsf(Case, double x) const override;
  double hazard(Case, double x) const override;
  double laplace(Case, double s) const override;
  double pdf_at_origin(Case) const override;
  double final_hazard(Case) const override;
  double time_scale(Case) const override { return mean(0); }

  double log_tail(double x, bool upper) const;

  std::vector<Component> components_;
};

/// The logarithm of the density of a gamma law of rate 1.
double log_gamma_density(double shape, double x);

/// A gamma variable of rate 1.
double draw_gamma(double shape, RandomStream& random);

/// Marks a component for a quadrature, which could step over one that is narrow, or light and far
/// from the rest.
void mark_peak(double mean, double variance, std::vector<double>& points);

}  // namespace firstpassage
