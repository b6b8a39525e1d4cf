// One panel of the Volterra solver: the equation of volterra.hpp, collocated at its Gauss nodes.

#include <utility>

#include "math/log_quadrature.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order, gauss_panel::series_at;

/// Of a panel's last coefficients, relative to its least value. The error is well below them.
constexpr double panel_tolerance = 1e-10;
/// The errors that the terms of the equation carry, relative to their sizes.
constexpr double term_noise = 3e-14;
/// A barrier whose weight is below this is solved for, but does not hold the panels back.
constexpr double unseen_log_weight = least_log_survival - 10;
/// A log weight may vary over a panel by the first, or by the second times its depth.
constexpr double weight_range = 8, deep_weight_range = 1.3;
/// Past exits below exp(-this) of a panel's weights are left out of its history.
constexpr double forgotten_depth = 50;
/// The kernel is smooth over lags of this many of its time constants, and over those in which the
/// other barrier is the second many deviations away.
constexpr double smooth_time_constants = 4, smooth_deviations = 8;

double least(const Row& row) { return std::ranges::min(row); }
double most(const Row& row) { return std::ranges::max(row); }

/// The lag below which nothing in a panel's own kernel varies by much.
double smooth_lag(const Diffusion& diffusion, const Panel& panel) {
  double rate = diffusion.kappa;
  for (const Track& track : panel.barriers()) {
    if (track.is_remote()) continue;
    const double growth = (most(track.log_weights) - least(track.log_weights)) / panel.duration();
    rate = std::max({rate, track.speed * track.speed / 2, 2 * growth});
  }
  if (panel.sides == 1) return smooth_time_constants / rate;
  const auto& [lower, upper] = panel.tracks;
  const double gap = std::min(upper.level - lower.level, upper.end_level() - lower.end_level());
  return std::min(smooth_time_constants / rate,
                  gap * gap / (smooth_deviations * smooth_deviations));
}

/// The coefficients of a linear equation, followed at once by its right side.
using Equation = std::array<double, 2 * order + 1>;

/// Gauss's elimination with partial pivoting, which replaces the right sides by the solution.
void eliminate(std::span<Equation> rows) {
  const std::size_t size = rows.size();
  for (std::size_t k = 0; k < size; ++k) {
    const auto height = [k](const Equation& row) { return std::abs(row[k]); };
    std::swap(rows[k], *std::ranges::max_element(rows.subspan(k), {}, height));
    for (Equation& row : rows.subspan(k + 1)) {
      const double factor = row[k] / rows[k][k];
      for (std::size_t j = k + 1; j <= size; ++j) row[j] -= factor * rows[k][j];
    }
  }
  for (std::size_t k = size; k-- > 0;) {
    rows[k][size] /= rows[k][k];
    for (Equation& row : rows.first(k)) row[size] -= row[k] * rows[k][size];
  }
}

/// Finds the ratios at the nodes, from the known terms and the panel's effect on itself.
void collocate(const Diffusion& diffusion, Panel& panel, const std::array<Sums, 2>& known) {
  Couplings own;
  simd::dispatch([&](auto isa) {
    VolterraKernels<isa>::couple(diffusion, panel, panel, 0, smooth_lag(diffusion, panel), own);
  });
  const std::size_t size = panel.sides * order;
  const auto& to_series = gauss_panel::to_series();
  std::array<Equation, 2 * order> rows;
  for (std::size_t row = 0; row < size; ++row) {
    const std::size_t i = row / order, n = row % order;
    Equation equation{};
    for (std::size_t j = 0; j < panel.sides; ++j) {
      for (std::size_t k = 0; k < order; ++k) {
        for (std::size_t m = 0; m < order; ++m)
          equation[j * order + m] += own[i][j][k][n] * to_series[k][m];
      }
    }
    equation[row] += 1;
    equation[size] = panel.tracks[i].sign * known[i].values[n];
    rows[row] = equation;
  }
  eliminate(std::span(rows).first(size));
  for (std::size_t row = 0; row < size; ++row)
    panel.tracks[row / order].ratios[row % order] = rows[row][size];
}

}  // namespace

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
      return VolterraKernels<isa>::log_density(diffusion_, sources, panel.along(track), false);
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

/// The terms of the equation that come from the sources and from the earlier panels.
std::array<Sums, 2> Volterra::known_terms(const Panel& panel, std::vector<Source> sources) const {
  double floor = infinity;
  for (const Track& track : panel.barriers()) floor = std::min(floor, least(track.log_weights));
  std::array<Sums, 2> sums;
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
          if (track.is_remote()) continue;
          sources.push_back({age + (old.duration() - old.since[n]), track.level, track.rises[n],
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
    if (track.is_remote()) continue;
    simd::dispatch([&](auto isa) {
      VolterraKernels<isa>::add(diffusion_, sources, panel.along(track), track.log_weights,
                                &track.approaches, sums[i]);
    });
  }
  return sums;
}

/// Fills in the panel. Its masses are left out unless it is accurate.
Volterra::Attempt Volterra::solve(Panel& panel) const {
  lay_out(panel);
  const auto& [first, second] = panel.tracks;
  if (panel.sides == 2 && !(first.end_level() < second.end_level())) return {infinity, 0};
  const std::array targets{panel.along(first), panel.along(second)};
  std::vector<Source> sources = sources_for(std::span(targets).first(panel.sides));
  if (!weigh(panel, sources)) return {infinity, 0};
  const std::array<Sums, 2> sums = known_terms(panel, std::move(sources));
  collocate(diffusion_, panel, sums);

  Attempt attempt{0, 0};
  const double lag = age_ + panel.duration();
  for (std::size_t i = 0; i < panel.sides; ++i) {
    Track& track = panel.tracks[i];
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
    if (!std::isfinite(roughness)) return {infinity, 0};
    if (top < unseen_log_weight) continue;
    attempt.error = std::max(attempt.error, roughness / (panel_tolerance * smallest + noise));
    attempt.cancellation = std::max(attempt.cancellation, most(sums[i].sizes) / smallest);
  }
  for (Track& track : panel.barriers()) {
    if (attempt.error < 1) track.log_mass = mass_between(panel, track, -1, 1);
  }
  return attempt;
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
