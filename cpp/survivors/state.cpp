#include "survivors/state.hpp"

#include "laws/half_line_quadrature.hpp"
#include "survivors/transition.hpp"

namespace firstpassage::survivors {
namespace {

/// One step with the exact transition density costs about as much as a short step for each of its
/// deviations in the band, within these limits.
constexpr double cheapest_exact_step = 8, dearest_exact_step = 60;
/// Between short steps the density is kept this much deeper. That is enough unless the report, and
/// survival up to it, are less likely than exp(-this).
constexpr double spare_depth = 400;
/// The quartiles of a normal law lie this many deviations apart.
constexpr double normal_quartile_range = 1.349;
/// The relative error of `integrate_logs`.
constexpr double start_error = 1e-12;
/// SciPy often takes the logarithm of a density that is about to underflow, so a start's tails end
/// at this log density, found in so many doublings and halvings. The last stretch stands for the
/// rest.
constexpr double least_start_log = -700, doubtful_depth = 10;
constexpr int tail_steps = 20;
/// With no report to cut it off, a start's tail is followed for this many deviations.
constexpr double farthest_deviations = 1e5;
/// Landmarks this many deviations either side of a kernel's peak enclose it.
constexpr double enclosing_deviations = 8;

}  // namespace

Odds Odds::of(const std::function<LogValue(HitCurve)>& passage) {
  const LogValue hit = passage(HitCurve::cdf);
  if (hit.log < std::log(largest_complemented)) return {hit, hit.complement()};
  const LogValue alive = passage(HitCurve::sf);
  return {alive.complement(), alive};
}

/// A start's density may have jumps, singular edges and heavy tails, which panels cannot hold. So
/// the first step integrates the law itself.
struct State::Start : RandomStart {
  Region alive;  ///< in the process's own coordinate

  explicit Start(RandomStart start) : RandomStart(std::move(start)), alive(region_of(*law, which)) {
    for (double* edge : {&alive.edges.front(), &alive.edges.back()}) {
      if (std::isinf(*edge)) *edge = end_of_tail(std::copysign(1.0, *edge));
    }
    if (std::erase_if(alive.edges, [&](double edge) { return distance(edge) < 0; }) == 0) return;
    if (std::ranges::find(alive.edges, barrier) == alive.edges.end())
      alive.edges.insert(direction > 0 ? alive.edges.begin() : alive.edges.end(), barrier);
  }

  /// Where the log density falls to `least_start_log` on one side, or infinity.
  double end_of_tail(double side) const {
    double inner = law->at(Quantity::ppf, which, 0.5);
    double stride = side * (law->at(Quantity::ppf, which, 0.75) - inner);
    const auto is_kept = [&](double x) {
      return law->at(Quantity::logpdf, which, x) > least_start_log;
    };
    for (int step = 0; is_kept(inner + stride); ++step, stride *= 2) {
      if (step == tail_steps) return side * infinity;
      inner += stride;
    }
    for (int step = 0; step < tail_steps; ++step) {
      if (is_kept(inner + (stride /= 2))) inner += stride;
    }
    // A gap in the support is no tail.
    const bool is_all = !(law->at(side > 0 ? Quantity::logsf : Quantity::logcdf, which, inner) >
                          least_start_log / 2);
    return is_all ? inner : side * infinity;
  }

  double distance(double x) const { return direction * (x - barrier); }

  /// Robust ones, of the part that is alive: they only say where to look.
  Moments moments() const {
    const double mass = law->at(direction > 0 ? Quantity::sf : Quantity::cdf, which, barrier);
    const auto beyond = [&](double share) {
      return distance(law->at(direction > 0 ? Quantity::isf : Quantity::ppf, which, share * mass));
    };
    return {beyond(0.5), std::pow((beyond(0.25) - beyond(0.75)) / normal_quartile_range, 2)};
  }

  LogRow predict(const KilledProcess& process, double elapsed, Transition& transition,
                 const Row& targets) const {
    const FreeMove move = process.free_move(elapsed);
    std::vector<Region> regions(targets.size(), alive);
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const double peak = (targets[k] - process.drift(0) * move.damped_time) / move.memory;
      for (const double side : {-enclosing_deviations, 0.0, enclosing_deviations}) {
        const double landmark = barrier + direction * (peak + side * transition.deviation());
        if (move.memory > epsilon) regions[k].landmarks.push_back(landmark);
      }
    }
    // The kernel's error is judged by its largest term against the largest of the integrand.
    Row log_peaks, log_noises;
    log_peaks.fill(-infinity), log_noises.fill(-infinity);
    const auto integrand = [&](std::span<const std::size_t> owners, std::span<const double> x,
                               std::span<double> logs) {
      law->at(Quantity::logpdf, which, x, logs);
      for (std::size_t first = 0, i = 0; first < x.size(); first = i) {
        const std::size_t owner = owners[first];
        std::vector<double> sources;
        for (std::size_t k = first; k < x.size() && owners[k] == owner; ++k)
          sources.push_back(distance(x[k]));
        for (LogValue kernel : transition.from_points(sources, targets[owner])) {
          double& log = logs[i++];
          if (log < least_start_log + doubtful_depth) kernel.error = 1;
          if (log > -infinity) log += kernel.log;
          log_peaks[owner] = std::max(log_peaks[owner], log);
          log_noises[owner] = std::max(log_noises[owner], log + std::log(kernel.error));
        }
      }
    };
    const std::vector<double> logs = integrate_logs(regions, integrand);
    LogRow values;
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = {logs[k],
                   start_error + std::exp(log_noises[k] - log_peaks[k]) +
                       epsilon * (std::abs(barrier) + targets[k]) / std::sqrt(move.variance)};
    return values;
  }
};

State::State(RandomStart start)
    : start_(std::make_shared<Start>(std::move(start))), moments_(start_->moments()) {}

State State::step(const KilledProcess& process, double elapsed, const Report& report,
                  double log_mass, double depth) const {
  Transition transition(process, elapsed);
  std::optional<StateQuadrature> sources;
  if (density_) sources.emplace(*density_, transition.deviation());
  const auto predict = [&](const Row& targets) {
    LogRow values = start_ ? start_->predict(process, elapsed, transition, targets) : LogRow{};
    for (std::size_t k = 0; k < targets.size(); ++k) {
      if (sources) {
        values[k] = transition.from_density(*sources, targets[k]);
      } else if (!start_) {
        values[k] = transition.from_points({&moments_.mean, 1}, targets[k]).front();
      }
      values[k].log += log_mass;
    }
    return values;
  };

  const double sigma = process.sigma, width = process.width;
  const double drift =
      std::max(std::abs(process.drift(0)), width < infinity ? std::abs(process.drift(width)) : 0);
  const double layer = sigma * std::min(std::sqrt(elapsed), sigma / drift);
  Prediction prediction{predict, process.forecast(moments_, elapsed), width, layer, depth};
  if (start_) {
    if (report.noise == infinity)
      prediction.farthest =
          moments_.mean + farthest_deviations * std::sqrt(prediction.guess.variance);
    std::vector<double> corners = start_->law->breakpoints(start_->which);
    corners.insert(corners.end(), start_->alive.edges.begin(), start_->alive.edges.end());
    for (const double x : corners)
      prediction.edges.push_back(process.forecast({start_->distance(x), 0}, elapsed).mean);
  }
  State next;
  next.density_ = std::make_shared<StateDensity>(prediction, report);
  next.moments_ = next.density_->moments();
  return next;
}

/// Gives up on an outlier, which lies beyond the densities between the steps.
std::optional<State> State::by_short_steps(const KilledProcess& process, double elapsed,
                                           const Report& report, int steps) const {
  State state = *this;
  double log_mass = 0;
  try {
    for (int k = 1; k < steps; ++k) {
      state = state.step(process, elapsed / steps, {}, 0, kept_depth + spare_depth);
      log_mass += state.density().evidence().log;
    }
    state = state.step(process, elapsed / steps, report, log_mass, kept_depth);
  } catch (const ConvergenceError&) {
    return {};
  }
  const double log_noise = report.noise < infinity ? std::log(report.noise) : 0;
  if (state.density().evidence().log + log_noise < -spare_depth) return {};
  return state;
}

State State::after(const KilledProcess& process, double elapsed, const Report& report) const {
  // From a point, the exact density is needed only once for each target. From a random start, no
  // two targets share its work.
  const double steps = density_ || start_ ? Transition::steps_needed(process, elapsed) : 1;
  const double band =
      start_ ? infinity : process.width / std::sqrt(process.free_move(elapsed).variance);
  if (1 < steps && steps <= std::clamp(band, cheapest_exact_step, dearest_exact_step)) {
    if (const std::optional<State> state = by_short_steps(process, elapsed, report, int(steps)))
      return *state;
  }
  return step(process, elapsed, report, 0, kept_depth);
}

LogValue State::passage(HitCurve passage, Span& span) const {
  return average([&](double from) { return span.passage(passage, from); });
}

Odds State::odds(const KilledProcess& process, double elapsed) const {
  const std::unique_ptr<Span> span = process.span(elapsed);
  return Odds::of([&](HitCurve tail) { return passage(tail, *span); });
}

}  // namespace firstpassage::survivors
