// The march of the Volterra solver: where it begins, how wide each panel is, and when it restarts.

#include "survivors/volterra.hpp"

#include <utility>

#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

/// The first panel begins where the barriers are this many deviations away, and ends before the
/// exits are in the range of doubles.
constexpr double first_deviations = 60;
/// No panel loses more than this share of the survivors.
constexpr double most_lost = 0.92;
/// A restart is due when this share of the survivors is left, or the history costs more than one.
constexpr double restart_share = 0.03;
constexpr std::size_t longest_history = 100;
/// A solution this many times smaller than its terms calls for so many more attempts.
constexpr double most_cancellation = 1e4;
constexpr int max_retreats = 5;
constexpr std::size_t max_panels = 40'000;
constexpr int max_attempts = 200;
/// Of the root of the time.
constexpr double least_step = 1e-13;
/// The squares of times outside this range and its reciprocal overflow.
constexpr double latest_time = 1e200;
/// The drift may bring the barriers to this share of `first_deviations`.
constexpr double first_slack = 0.95;

// The control of the step, which is the width of a panel in the root of the time.

/// A panel stretches by up to this factor to reach a stop, which avoids a sliver there. From time 0
/// the weights are singular, and it may only absorb rounding.
constexpr double most_panel_stretch = 1.2, most_first_stretch = 1.001;
/// A panel that fails shrinks by the first factor, or is halved if its error is above the second.
constexpr double mild_cut = 0.65, gross_error = 100;
/// The error goes like this power of the width. The next width aims at a safe share of what that
/// allows, and changes by a factor within the last two.
constexpr double error_order = 12, safety = 0.85, least_growth = 0.9, most_growth = 2;
/// The first panel after a kink or a restart has this share of the last one's length, in the root.
constexpr double restart_cut = 0.8;

}  // namespace

Volterra::Volterra(const Diffusion& diffusion, double start, double sigma,
                   std::vector<Barrier> barriers)
    : diffusion_(diffusion), start_(start), sigma_(sigma), barriers_(std::move(barriers)) {
  double t = infinity;
  for (std::size_t i = 0; i < barriers_.size(); ++i) {
    t = std::min(t, std::pow(level(i, 0) / first_deviations, 2));
    if (const auto kinks = barriers_[i].boundary->kinks(); !kinks.empty())
      t = std::min(t, kinks.front() / 2);
  }
  if (diffusion.kappa > 0) t = std::min(t, 1 / diffusion.kappa);
  while (t > smallest_normal && !(depth_of_start(t) > first_slack * first_deviations)) t /= 2;
  if (!(t > 1 / latest_time && t < latest_time)) {
    throw ConvergenceError("the time that it takes to reach the barrier is out of range");
  }
  age_ = first_time_ = time_ = t;
  root_ = std::sqrt(t);
  step_ = root_ / 2;
  for (std::size_t i = 0; i < barriers_.size(); ++i) levels_[i] = level(i, t);
}

double Volterra::level(std::size_t side, double t) const {
  return (barriers_[side].boundary->level(t) - start_) / sigma_;
}

/// The deviations from the free mean to the nearer barrier: negative if that has swept past it.
double Volterra::depth_of_start(double t) const {
  double depth = infinity;
  for (std::size_t i = 0; i < barriers_.size(); ++i) {
    depth = std::min(depth,
                     barriers_[i].sign * (level(i, t) - diffusion_.drift * diffusion_.damped(t)));
  }
  return depth / diffusion_.deviation(t);
}

double Volterra::early_log_density(std::size_t side, double t) const {
  const double b = level(side, t), damped = diffusion_.damped(t);
  const double miss = b - diffusion_.drift * damped, variance = diffusion_.variance(damped);
  const double approach = diffusion_.drift_at(b) - barriers_[side].boundary->slope(0, t) / sigma_;
  return std::log(std::abs(miss + approach * variance)) - miss * miss / (2 * variance) -
         1.5 * std::log(variance) - log_sqrt_two_pi;
}

void Volterra::advance() {
  check_interrupt();
  if (panels_.size() == max_panels) {
    throw ConvergenceError(
        message("the law cannot be followed past t = ", time_, " in ", max_panels, " steps"));
  }
  if (log_alive_ < log_restarted_ + std::log(restart_share) ||
      panels_.size() - first_ == longest_history)
    restart();
  Boundary::Stop stop{infinity, false};
  for (const Barrier& barrier : barriers_) {
    const Boundary::Stop own = barrier.boundary->next_stop(time_);
    if (own.time < stop.time || (own.time == stop.time && own.is_kink)) stop = own;
  }
  if (origin_ == 0) step_ = std::min(step_, root_ / 2);  // the weights are singular at time 0

  int retreats = is_cancelling_ ? 0 : max_retreats;
  for (int count = 0; count < max_attempts && step_ > least_step * std::sqrt(time_); ++count) {
    const double room = std::sqrt(stop.time - origin_ - lead_) - root_;
    const bool arrives = room < (origin_ == 0 ? most_first_stretch : most_panel_stretch) * step_;
    Panel panel{origin_, root_, arrives ? room : step_, barriers_.size(), log_alive_};
    const auto [error, cancellation] = solve(panel);
    // Behind a barrier that has turned away, the history cancels the sources almost exactly.
    // A restart mends that, if the panel is short enough.
    is_cancelling_ = cancellation > most_cancellation;
    if (is_cancelling_ && error < 1 && retreats-- > 0) {
      if (first_ < panels_.size()) {
        restart();
      } else {
        step_ = panel.width / 2;
      }
      continue;
    }
    const double log_lost = panel.log_lost();
    if (!(error < 1 && log_lost < std::log(most_lost))) {
      step_ = panel.width * (error < gross_error ? mild_cut : 0.5);
      continue;
    }
    // The log of survival goes like the duration.
    const double wanted = panel.width * std::clamp(safety * std::pow(error, -1 / error_order),
                                                   least_growth, most_growth);
    const double longest =
        safety * panel.duration() * std::log1p(-most_lost) / std::log1p(-std::exp(log_lost));
    step_ = arrives ? std::max(step_, wanted) : wanted;
    if (longest < infinity)
      step_ = std::min(step_,
                       longest / (std::sqrt(panel.high() * panel.high() + longest) + panel.high()));
    return accept(panel, arrives ? &stop : nullptr);
  }
  throw ConvergenceError(message("the density of the hits cannot be resolved at t = ", time_));
}

void Volterra::accept(Panel& panel, const Boundary::Stop* stop) {
  for (std::size_t i = 0; i < panel.sides; ++i) {
    Track& track = panel.tracks[i];
    track.log_cdf = std::exchange(log_cdf_[i], log_cdf_[i] + track.log_mass);
    levels_[i] = track.end_level();
  }
  log_alive_ += std::log1p(-std::exp(panel.log_lost()));
  age_ += panel.duration();
  root_ = panel.high();
  time_ = stop ? stop->time : panel.end();
  if (stop && stop->is_kink) begin_origin(0);
  panels_.push_back(panel);
}

void Volterra::begin_origin(double lead) {
  step_ = restart_cut * std::sqrt(std::min(step_ * (2 * root_ + step_), time_));
  origin_ = time_;
  root_ = 0;
  lead_ = lead;
}

}  // namespace firstpassage::survivors
