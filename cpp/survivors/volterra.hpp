#pragma once

// The densities of the exits of Brownian motion or an Ornstein-Uhlenbeck process at one or two
// barriers b_i, fixed or moving. They solve the equation of Buonocore, Nobile and Ricciardi,
//
//   g_i(t) = K_i(t; start, 0) - sum over j of the integral to t of K_i(t; b_j(s), s) g_j(s) ds,
//   K_i(t; y, s) = sign_i p [(b_i(t) - m) / V - b_i'(t) + drift(b_i(t))],
//
// where m, V and p are the mean, the variance and the density at b_i(t) of the free process that
// leaves y at time s. The kernel vanishes as s reaches t.
//
// Each g is smooth in the root of the time since the last kink, and is collocated on adaptive
// panels in that root. Two things keep its accuracy relative:
//
// - The unknown is g over the free density at the barrier, which takes out the early underflow.
// - Late values are small differences of the terms above. So whenever survival has fallen far, the
//   density of the survivors replaces the start and the history.

#include <memory>
#include <vector>

#include "survivors/boundary.hpp"
#include "survivors/volterra_kernels.hpp"

namespace firstpassage::survivors {

/// Below this log survival the solver stops: past the end of doubles.
inline constexpr double least_log_survival = -760;

/// log(-log(1 - p)) from log p: the cumulative hazard that takes the share p of the survivors.
inline double log_exposure(double log_lost) {
  return log_lost < std::log(epsilon) ? log_lost : std::log(-std::log1p(-std::exp(log_lost)));
}

class SurvivorDensity;

/// Steps forward in time. A copy carries on by itself, and shares only the boundaries.
class Volterra {
 public:
  struct Barrier {
    double sign;  ///< 1 for an upper barrier, -1 for a lower
    std::shared_ptr<Boundary> boundary;
  };

  /// `start` and `sigma` are in the barriers' units. The start lies strictly inside, and a lower
  /// barrier comes before an upper.
  Volterra(const Diffusion& diffusion, double start, double sigma, std::vector<Barrier> barriers);

  /// Adds a panel. The panels never depend on how far they are asked for.
  void advance();

  /// Swaps a barrier for one that has been the same so far.
  void replace(std::size_t side, std::shared_ptr<Boundary> boundary) {
    barriers_[side].boundary = std::move(boundary);
  }

  const Diffusion& diffusion() const { return diffusion_; }
  const std::vector<Barrier>& barriers() const { return barriers_; }
  const std::vector<Panel>& panels() const { return panels_; }
  double level(std::size_t side, double t) const;

  /// The end of the last panel, and the state then.
  double time() const { return time_; }
  double log_alive() const { return log_alive_; }
  LogValue log_cdf(std::size_t side) const { return log_cdf_[side]; }

  /// When the first panel begins. Until then the exits underflow, and the first term is all.
  double first_time() const { return first_time_; }
  double early_log_density(std::size_t side, double t) const;

 private:
  /// What became of an attempt at a panel.
  struct Attempt {
    double error;         ///< over its tolerance; infinite if the panel is far too wide
    double cancellation;  ///< the largest ratio of the equation's terms to its solution
  };

  double depth_of_start(double t) const;
  void accept(Panel& panel, const Boundary::Stop* stop);
  void begin_origin(double lead);

  // In volterra_panel.cpp.
  void lay_out(Panel& panel) const;
  bool weigh(Panel& panel, std::span<const Source> sources) const;
  std::array<Sums, 2> known_terms(const Panel& panel, std::vector<Source> sources) const;
  Attempt solve(Panel& panel) const;

  // In volterra_restart.cpp.
  std::vector<Source> sources_for(std::span<const Targets> targets) const;
  void restart();

  Diffusion diffusion_;
  double start_, sigma_;
  std::vector<Barrier> barriers_;
  std::vector<Panel> panels_;

  double first_time_, time_, origin_ = 0, root_, step_;  ///< time = origin + root^2
  double lead_ = 0;  ///< of the true origin over the rounded one, which a steep barrier would show
  std::array<double, 2> levels_{};
  std::array<LogValue, 2> log_cdf_{};
  double log_alive_ = 0;

  // The last restart: its survivors (null for the start), their log mass and age, and the next
  // panel.
  std::shared_ptr<const SurvivorDensity> survivors_;
  double log_restarted_ = 0, age_;
  std::size_t first_ = 0;
  bool is_cancelling_ = false;  ///< whether the last panel's terms cancelled too much
};

/// The density of the exits at a panel's coordinate u in [-1, 1].
LogValue density_at(const Track& track, double u);

/// The integral of that density over [from, to], times exp(log_weight(t)) if that is given.
LogValue mass_between(const Panel& panel, const Track& track, double from, double to,
                      const std::function<double(double)>& log_weight = {});

}  // namespace firstpassage::survivors
