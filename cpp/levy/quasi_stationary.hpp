#pragma once

// The start from which a process, killed below zero, dies at a constant rate while its survivors
// keep their law ([DP], Theorem 2.6 and Proposition 5.1). At q = -decay_rate, let phi be the
// largest falling root of psi = q, which is positive. Then the start Y has
//
//   E exp(-s Y) = phi / (phi + s) * E exp(-s M),
//
// where M is the supremum of wiener_hopf.hpp, continued to that q. So Y is M plus an exponential
// variable. Its curves are written as convolutions, since the partial fractions of [DP] (5.6)
// divide by zero at the largest decay rate, where phi meets the first rising root.

#include <functional>
#include <memory>

#include "laws/pointwise_law.hpp"
#include "levy/processes.hpp"
#include "levy/wiener_hopf.hpp"

namespace firstpassage::levy {

/// The law for one process and one rate.
class QuasiStationary final : public PointwiseLaw {
 public:
  /// For a process with a negative mean that can rise, and 0 < decay_rate <= -min psi.
  QuasiStationary(const Exponent& exponent, double decay_rate)
      : QuasiStationary(exponent, decay_rate, RealRoots(exponent, -decay_rate)) {}

  /// (rate + atom * s) / (rate + s), the transform of a variable that is 0 with probability `atom`
  /// and otherwise exponential. With negative weights these are formal, and may be complex.
  struct Factor {
    Complex rate, atom;
  };

  /// The transform is the mean of these products. There is just one, unless rising roots collide.
  const std::vector<std::vector<Factor>>& products() const { return products_; }

  /// E exp(-s Y), continued analytically to the left of -tail_rate. Takes Complex, or vectors.
  template <class T>
  T transform(const T& s) const {
    T sum = 0.0;
    for (const auto& factors : products_) {
      T product = 1.0;
      for (const auto& [rate, atom] : factors) {
        product = product * ((T(rate) + T(atom) * s) * reciprocal(T(rate) + s));
      }
      sum = sum + product;
    }
    return sum * (1 / double(products_.size()));
  }

  /// The rate of the exponential part, which is that of the tail.
  double tail_rate() const { return tail_rate_; }
  double decay_rate() const { return decay_rate_; }

  using PointwiseLaw::value;
  double draw_one(RandomStream random) const;

  std::size_t size() const override { return 1; }
  double hit_probability(Case) const override { return 1; }
  double mean(Case) const override { return cumulant(1); }
  double variance(Case) const override { return cumulant(2); }

 private:
  QuasiStationary(const Exponent& exponent, double decay_rate, const RealRoots& roots);

  double pdf(Case, double x) const override { return std::exp(logpdf(0, x)); }
  double cdf(Case, double x) const override;
  double sf(Case, double x) const override { return std::exp(logsf(0, x)); }
  double logpdf(Case, double x) const override;
  double logcdf(Case, double x) const override;
  double logsf(Case, double x) const override;
  double hazard(Case, double x) const override;
  double laplace(Case, double s) const override;
  double pdf_at_origin(Case) const override { return tail_rate_ * supremum_.atom; }
  double final_hazard(Case) const override { return tail_rate_; }
  double time_scale(Case) const override { return mean(0); }

  /// The parts of the survival function, times exp(tail_rate x), in which the supremum lies below
  /// x and above it. The first is also the density over tail_rate.
  std::pair<double, double> scaled_tails(double x) const;
  double cdf_over_x(double x) const;
  double cumulant(int order) const;

  Supremum supremum_;
  double decay_rate_, tail_rate_;
  std::vector<std::vector<Factor>> products_;
  bool has_positive_weights_;
};

/// The same for many cases.
class QuasiStationaryLaw final : public Law {
 public:
  /// Case i belongs to process `members[i]`.
  QuasiStationaryLaw(std::shared_ptr<const Processes> processes, std::vector<Case> members,
                     std::vector<double> decay_rates)
      : processes_(std::move(processes)),
        members_(std::move(members)),
        decay_rates_(std::move(decay_rates)) {}

  std::size_t size() const override { return members_.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case) const override { return 1; }
  double mean(Case which) const override { return law(which).mean(0); }
  double variance(Case which) const override { return law(which).variance(0); }
  std::size_t grain() const override { return 1024; }

 private:
  QuasiStationary law(Case which) const;
  void fill(std::span<const Case> cases, std::span<double> out,
            const std::function<double(const QuasiStationary&, std::size_t position)>& value) const;

  std::shared_ptr<const Processes> processes_;
  std::vector<Case> members_;
  std::vector<double> decay_rates_;
};

}  // namespace firstpassage::levy
