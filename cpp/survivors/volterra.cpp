#include "survivors/volterra.hpp"

#include <Eigen/LU>
#include <utility>

#include "laws/exit.hpp"
#include "math/log_quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order;
using gauss_panel::series_at;

/// Of a panel's last coefficients, relative to its least value. The error is well below them.
constexpr double panel_tolerance = 1e-10;
/// The errors that the terms of the equation carry, relative to their sizes.
constexpr double term_noise = 3e-14;
/// The first panel begins where the barriers are this many deviations away, and ends before the
/// exits are in the range of doubles.
constexpr double first_deviations = 60;
/// A barrier whose weight is below this is solved for, but does not hold the panels back.
constexpr double unseen_log_weight = least_log_survival - 10;
/// A log weight may vary over a panel by the first, or by the second times its depth.
constexpr double weight_range = 8, deep_weight_range = 1.3;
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
/// Past exits below exp(-this) of a panel's weights are left out of its history.
constexpr double forgotten_depth = 50;
/// The kernel is smooth over lags of this many of its time constants, and over those in which the
/// other barrier is the second many deviations away.
constexpr double smooth_time_constants = 4, smooth_deviations = 8;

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

double least(const Row& row) { return std::ranges::min(row); }
double most(const Row& row) { return std::ranges::max(row); }

/// The lag below which nothing in a panel's own kernel varies by much.
double smooth_lag(const Diffusion& diffusion, const Panel& panel) {
  double rate = diffusion.kappa;
  for (const Track& track : panel.barriers()) {
    if (track.log_weights[0] <= remote_log_weight) continue;
    const double growth = (most(track.log_weights) - least(track.log_weights)) / panel.duration();
    rate = std::max({rate, track.speed * track.speed / 2, 2 * growth});
  }
  if (panel.sides == 1) return smooth_time_constants / rate;
  const auto& [lower, upper] = panel.tracks;
  const double gap = std::min(upper.level - lower.level, upper.end_level() - lower.end_level());
  return std::min(smooth_time_constants / rate,
                  gap * gap / (smooth_deviations * smooth_deviations));
}

}  // namespace

Volterra::Volterra(const Diffusion& diffusion, double start, double sigma,
                   std::vector<Barrier> barriers)
    : diffusion_(diffusion), start_(start), sigma_(sigma), barriers_(std::move(barriers)) {
  double t = infinity;
  for (std::size_t i = 0; i < barriers_.size(); ++i) {
    t = std::min(t, std::pow(level(i, 0) / first_deviations, 2));
    if (const auto knots = barriers_[i].boundary->knots(); !knots.empty()) {
      t = std::min(t, knots.front() / 2);
    }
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

/// The levels come from the slopes, so that short rises keep their digits.
void Volterra::lay_out(Panel& panel) const {
  Row roots;
  for (std::size_t n = 0; n < order; ++n) {
    const double along = panel.width * gauss_panel::nodes()[n];
    roots[n] = panel.low + along;
    panel.since[n] = along * (panel.low + roots[n]);
  }
  for (std::size_t i = 0; i < panel.sides; ++i) {
    Track& track = panel.tracks[i];
    Row slopes, climbs;
    for (std::size_t n = 0; n < order; ++n) {
      slopes[n] = barriers_[i].boundary->slope(panel.origin, roots[n] * roots[n]) / sigma_;
      climbs[n] = slopes[n] * roots[n] * panel.width;
    }
    track.sign = barriers_[i].sign;
    track.level = levels_[i];
    track.rise_series = gauss_panel::integrated(gauss_panel::series_through(climbs));
    track.speed = 0;
    for (std::size_t n = 0; n < order; ++n) {
      // From the start by a divided difference, which is exact however near the node lies.
      const double u = 2 * gauss_panel::nodes()[n] - 1;
      double before = 0, slope = 1, sum = 0;
      for (std::size_t k = 1; k <= order; ++k) {
        sum += track.rise_series[k] * slope;
        before = std::exchange(slope, 2 * u * slope + (k % 2 ? -2 : 2) - before);
      }
      track.rises[n] = 2 * gauss_panel::nodes()[n] * sum;
      track.approaches[n] =
          diffusion_.drift_at(track.level) - diffusion_.kappa * track.rises[n] - slopes[n];
      track.speed = std::max(track.speed, std::abs(track.approaches[n]));
    }
  }
}

/// The weights leave out the survivors' share, which would vanish on the barrier just after a
/// restart. Tells whether they allow so wide a panel.
bool Volterra::weigh(Panel& panel, std::span<const Source> sources) const {
  const double deviation = diffusion_.deviation(age_ + panel.duration());
  for (Track& track : panel.barriers()) {
    track.log_weights = simd::dispatch([&](auto isa) {
      return VolterraKernels<isa>::log_density(diffusion_, sources,
                                               {panel.since, track.level, track.rises}, false);
    });
    if (survivors_ && most(track.log_weights) < unseen_log_weight) {
      // The restart left out the paths that reach this barrier. It must not have swept past the
      // rest.
      const Source heaviest = std::ranges::max(sources, {}, &Source::log_mass);
      const double from = heaviest.level + heaviest.rise;
      for (std::size_t n = 0; n < order; ++n) {
        const double mean =
            from + diffusion_.drift_at(from) * diffusion_.damped(age_ + panel.since[n]);
        if (track.sign * (track.level + track.rises[n] - mean) < 0) return false;
      }
      track.log_weights.fill(remote_log_weight);
    }
    track.log_weight_series = gauss_panel::series_through(track.log_weights);
    const double top = most(track.log_weights), depth = log_restarted_ - std::log(deviation) - top;
    if (!(top - least(track.log_weights) <= std::max(weight_range, deep_weight_range * depth))) {
      return false;
    }
  }
  return true;
}

void Volterra::subtract_history(const Panel& panel, std::array<Sums, 2>& sums) const {
  double floor = infinity;
  for (const Track& track : panel.barriers()) floor = std::min(floor, least(track.log_weights));
  std::vector<Source> distant;
  double age = 0;
  for (std::size_t index = panels_.size(); index > first_; age += panels_[--index].duration()) {
    const Panel& old = panels_[index - 1];
    const double lag = age + panel.since[0], deviation = diffusion_.deviation(lag);
    double log_mass = -infinity, travel = 0;
    for (const Track& track : old.barriers()) {
      log_mass = std::max(log_mass, track.log_mass.log);
      travel = std::max(travel, track.speed * diffusion_.damped(old.duration()));
    }
    if (log_mass - std::log(deviation) < floor - forgotten_depth) continue;

    // A panel's own nodes serve if the kernel is smooth across it.
    if (lag > old.width * (old.high() + old.width / 4) &&
        travel * std::exp(-diffusion_.kappa * lag) < resolved_deviations * deviation) {
      for (std::size_t n = 0; n < order; ++n) {
        const double root = old.low + old.width * gauss_panel::nodes()[n];
        const double weight = 2 * root * old.width * gauss_panel::weights()[n];
        for (const Track& track : old.barriers()) {
          if (track.log_weights[0] <= remote_log_weight) continue;
          distant.push_back({age + (old.duration() - old.since[n]), track.level, track.rises[n],
                             track.log_weights[n], -weight * track.ratios[n],
                             weight * std::abs(track.ratios[n])});
        }
      }
      continue;
    }
    Couplings couplings;
    simd::dispatch(
        [&](auto isa) { VolterraKernels<isa>::couple(diffusion_, panel, old, age, 0, couplings); });
    for (std::size_t i = 0; i < panel.sides; ++i) {
      for (std::size_t j = 0; j < panel.sides; ++j) {
        for (std::size_t n = 0; n < order; ++n) {
          double term = 0;
          for (std::size_t k = 0; k < order; ++k) {
            term += couplings[i][j][k][n] * old.tracks[j].ratio_series[k];
          }
          sums[i].values[n] -= panel.tracks[i].sign * term;
          sums[i].sizes[n] += std::abs(term);
        }
      }
    }
  }
  for (std::size_t i = 0; i < panel.sides; ++i) {
    const Track& track = panel.tracks[i];
    if (track.log_weights[0] <= remote_log_weight) continue;
    simd::dispatch([&](auto isa) {
      VolterraKernels<isa>::add(diffusion_, distant, {panel.since, track.level, track.rises},
                                track.log_weights, &track.approaches, sums[i]);
    });
  }
}

Volterra::Attempt Volterra::solve(Panel& panel) const {
  lay_out(panel);
  const auto& [first, second] = panel.tracks;
  if (panel.sides == 2 && !(first.end_level() < second.end_level())) return {infinity, 0};
  const std::array<Targets, 2> targets{
      {{panel.since, first.level, first.rises}, {panel.since, second.level, second.rises}}};
  const std::vector<Source> sources = sources_for(std::span(targets).first(panel.sides));
  if (!weigh(panel, sources)) return {infinity, 0};
  std::array<Sums, 2> sums;
  Couplings own;
  simd::dispatch([&](auto isa) {
    for (std::size_t i = 0; i < panel.sides; ++i) {
      const Track& track = panel.tracks[i];
      if (track.log_weights[0] <= remote_log_weight) continue;
      VolterraKernels<isa>::add(diffusion_, sources, {panel.since, track.level, track.rises},
                                track.log_weights, &track.approaches, sums[i]);
    }
    VolterraKernels<isa>::couple(diffusion_, panel, panel, 0, smooth_lag(diffusion_, panel), own);
  });
  subtract_history(panel, sums);

  using Block = Eigen::Matrix<double, order, order>;
  const Eigen::Index size = panel.sides * order;
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * order, 2 * order> matrix(size, size);
  Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 2 * order, 1> known(size);
  const Block to_series = Eigen::Map<const Block>(gauss_panel::to_series()[0].data()).transpose();
  for (std::size_t i = 0; i < panel.sides; ++i) {
    for (std::size_t j = 0; j < panel.sides; ++j) {
      matrix.block<order, order>(i * order, j * order) =
          Eigen::Map<const Block>(own[i][j][0].data()).lazyProduct(to_series);
    }
    for (std::size_t n = 0; n < order; ++n) {
      known[i * order + n] = panel.tracks[i].sign * sums[i].values[n];
    }
  }
  matrix.diagonal().array() += 1;
  known = matrix.partialPivLu().solve(known).eval();
  if (!known.allFinite()) return {infinity, 0};

  Attempt attempt{0, 0};
  const double lag = age_ + panel.duration();
  for (std::size_t i = 0; i < panel.sides; ++i) {
    Track& track = panel.tracks[i];
    std::copy_n(known.data() + i * order, order, track.ratios.begin());
    track.ratio_series = gauss_panel::series_through(track.ratios);
    const double top = most(track.log_weights), smallest = std::max(least(track.ratios), 0.0);
    // Large logarithms are rounded, and so is a travel of many deviations.
    const double travel = (std::abs(track.rises.back()) +
                           std::abs(diffusion_.drift_at(track.level)) * diffusion_.damped(lag)) /
                          diffusion_.deviation(lag);
    const double depth = std::max(log_restarted_ - std::log(diffusion_.deviation(lag)) - top, 1.0);
    const double noise =
        most(sums[i].sizes) *
        (term_noise + 2 * epsilon * (2 * std::abs(top) + travel * std::sqrt(depth)));
    const double roughness = gauss_panel::series_error(track.ratio_series);
    track.ratio_error = roughness + noise;
    if (top < unseen_log_weight) continue;
    attempt.error = std::max(attempt.error, roughness / (panel_tolerance * smallest + noise));
    attempt.cancellation = std::max(attempt.cancellation, most(sums[i].sizes) / smallest);
  }
  return attempt;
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
    Panel panel{.origin = origin_,
                .low = root_,
                .width = arrives ? room : step_,
                .since = {},
                .tracks = {},
                .sides = barriers_.size(),
                .log_alive = log_alive_};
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
    double log_lost = -infinity;
    for (Track& track : panel.barriers()) {
      if (error < 1) track.log_mass = mass_between(panel, track, -1, 1);
      log_lost = add_logs(log_lost, track.log_mass.log - log_alive_);
    }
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
    return accept(panel, log_lost, arrives ? &stop : nullptr);
  }
  throw ConvergenceError(message("the density of the hits cannot be resolved at t = ", time_));
}

void Volterra::accept(Panel& panel, double log_lost, const Boundary::Stop* stop) {
  for (std::size_t i = 0; i < panel.sides; ++i) {
    Track& track = panel.tracks[i];
    track.log_cdf = std::exchange(log_cdf_[i], log_cdf_[i] + track.log_mass);
    levels_[i] = track.end_level();
  }
  log_alive_ += std::log1p(-std::exp(log_lost));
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

LogValue density_at(const Track& track, double u) {
  return LogValue::of_sum(series_at(track.log_weight_series, u), series_at(track.ratio_series, u),
                          std::max(track.ratio_error, smallest_normal));
}

LogValue mass_between(const Panel& panel, const Track& track, double from, double to,
                      const std::function<double(double)>& log_weight) {
  if (!(from < to)) return {};
  const double top = most(track.log_weights), range = top - least(track.log_weights);
  if (!log_weight && range * (to - from) <= 4 * weight_range) {
    double sum = 0, total_weight = 0;
    for (std::size_t n = 0; n < order; ++n) {
      const double u = from + (to - from) * gauss_panel::nodes()[n];
      const double weight = gauss_panel::weights()[n] * panel.root_at(u) *
                            std::exp(series_at(track.log_weight_series, u) - top);
      sum += weight * series_at(track.ratio_series, u);
      total_weight += weight;
    }
    return LogValue::of_sum(top + std::log((to - from) * panel.width), sum,
                            std::max(total_weight * track.ratio_error, smallest_normal));
  }
  const LogValue mass = integrate_peak(std::array{from, to}, [&](std::size_t, double u) {
    const double root = panel.root_at(u);
    LogValue value = density_at(track, u);
    value.log += std::log(root * panel.width);
    if (log_weight) value.log += log_weight(panel.origin + root * root);
    return value;
  });
  if (mass.log == infinity) throw ConvergenceError("an integral of the hits did not converge");
  return mass;
}

}  // namespace firstpassage::survivors
