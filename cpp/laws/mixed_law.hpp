#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>

#include "laws/half_line_quadrature.hpp"
#include "laws/odds_table.hpp"
#include "laws/pointwise_law.hpp"
#include "runtime/memo.hpp"

namespace firstpassage {

/// The hitting time of any process from a random start: the law from each point, integrated over
/// the density of the start.
class MixedLaw final : public PointwiseLaw {
 public:
  /// A law with one case for each start, the i-th for the parameter set `members[i]` of the
  /// process.
  using Passages = std::function<std::shared_ptr<const Law>(std::span<const Case> members,
                                                            std::span<const double> starts,
                                                            std::span<const double> barriers)>;

  /// The rate at which the survivors die out among far starts of density exp(-rate * x), or
  /// infinity if those never come to lead.
  using TailDecay = std::function<double(Case member, double rate)>;

  /// How paths that have not yet jumped travel, if that is at a constant speed. From the start
  /// whose front is just arriving, the hitting time has a peak or an atom.
  struct Front {
    double drift = 0, sigma = 0, intensity = 0;
    bool is_geometric = false;  ///< whether these describe the logarithm of the process
  };

  struct Problem {
    Case member, start_case;
    double barrier;
    Front front;

    /// The start that lies so far above the barrier on the front's scale, and the inverse.
    double start_at(double gap) const {
      return front.is_geometric ? barrier * std::exp(gap) : barrier + gap;
    }
    double gap_of(double start) const {
      return front.is_geometric ? std::log(start / barrier) : start - barrier;
    }
    /// The derivative of `start_at`, at this start.
    double stretch(double start) const { return front.is_geometric ? start : 1; }
  };

  /// `safe_side` is 1 if only the starts above the barrier have yet to hit it, and -1 if only those
  /// below; the others have hit at time 0. If it is 0, they all have to reach it.
  MixedLaw(Passages passages, TailDecay tail_decay, std::shared_ptr<const Law> start,
           std::vector<Problem> problems, double safe_side = 0);

  std::size_t size() const override { return problems_.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  std::size_t grain() const override { return 256; }
  double hit_probability(Case which) const override { return chances(which).hit; }
  double mean(Case) const override;
  double variance(Case) const override;

 private:
  double pdf(Case which, double t) const override { return at(Quantity::pdf, which, t); }
  double cdf(Case which, double t) const override { return at(Quantity::cdf, which, t); }
  double sf(Case which, double t) const override { return at(Quantity::sf, which, t); }
  double logcdf(Case which, double t) const override { return at(Quantity::logcdf, which, t); }
  double logsf(Case which, double t) const override { return at(Quantity::logsf, which, t); }
  double laplace(Case, double s) const override;
  double quantile(Case, double below, double above) const override;
  double miss_probability(Case which) const override { return chances(which).miss; }
  double mass_at_origin(Case) const override;
  double pdf_at_origin(Case) const override;
  double final_hazard(Case) const override;
  double time_scale(Case) const override;

  /// The points of some integrals: the integral that owns each, its start, and that start's case.
  struct Nodes {
    std::vector<std::size_t> owners;
    std::vector<double> starts;
    std::vector<Case> cases;
  };
  /// Given the law from each of some starts, fills the logarithm of what is to be averaged.
  using Conditional = std::function<void(const Law& law, const Nodes& nodes, std::span<double>)>;
  using Summary = std::function<double(const Law& law, Case start)>;

  struct Chances {
    double miss, hit;
  };

  /// The median, unless that is the barrier.
  static double typical_start(const Region& start, double barrier);
  double initial_flux(Case which, double side) const;
  double tail_rate(Case which, double side) const;
  Region start_region(Case which) const;
  Chances chances(Case which) const;
  /// The region of the start, with the barrier and the landmarks of the hits at time t.
  Region region(Case which, Region start, double t) const;
  std::vector<double> log_means(std::span<const Case> cases, std::span<const double> times,
                                const Conditional& conditional, bool is_moment = false) const;
  /// The mean of a summary that is governed by the hits up to about time t. A moment grows like a
  /// power of the distance.
  double mean_of(Case which, const Summary& summary, double t, bool is_moment = false) const;
  std::optional<double> log_front_density(Case which, double t) const;
  /// Mixes logpdf, logcdf or logsf.
  std::vector<double> mix(Quantity quantity, std::span<const Case> cases,
                          std::span<const double> times) const;
  std::vector<double> mix_adaptively(Quantity quantity, std::span<const Case> cases,
                                     std::span<const double> times) const;
  struct Lattices;
  std::shared_ptr<const Lattices> make_lattices(std::vector<Case> cases) const;
  std::vector<std::optional<double>> mix_on_lattice(Quantity quantity, std::span<const Case> cases,
                                                    std::span<const double> times) const;
  std::vector<double> log_probabilities(Quantity quantity, std::span<const Case> cases,
                                        std::span<const double> times) const;

  Passages passages_;
  TailDecay tail_decay_;
  std::shared_ptr<const Law> start_;
  std::vector<Problem> problems_;
  double safe_side_;
  std::optional<Region> only_start_region_;
  RecentCases<const Chances> chances_{size(), size()};
  RecentCases<OddsTable> tables_{size()};
  /// Each holds the laws from several hundred starts, so only a few cases are kept.
  RecentCases<const Lattices> lattices_{size(), 16};
};

}  // namespace firstpassage
