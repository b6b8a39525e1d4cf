#include "survivors/state_density.hpp"

#include "math/log_quadrature.hpp"
#include "runtime/parallel.hpp"
#include "survivors/state_quadrature.hpp"

namespace firstpassage::survivors {
namespace {

/// Of a panel's last coefficients. It rises with each halving, so that noise ends them.
constexpr double first_tolerance = 1e-12, tolerance_growth = 1.2;
/// Last coefficients up to this multiple of the values' own errors are noise.
constexpr double noise_gain = 4;
/// The rounding of a logarithm and of its series, in units of its last place.
constexpr double rounding_gain = 8;
constexpr int max_trials = 3000;
/// Errors below the first are rounding, which the filter forgets as it forgets its start. They are
/// recorded as the second, since a sum over many reports would overstate them.
constexpr double harmless_error = 2e-11, least_error = 1e-14;

/// The first panel on each side of the peak spans this many of its deviations. Later ones double.
constexpr double first_stride = 14;
/// A panel stretches by up to this factor to reach an end, which avoids a sliver there.
constexpr double most_stretch = 1.25;
/// The nodes lie inside a panel, and see a layer at its end only if it is at most this many wide.
constexpr double most_layers = 30;
/// The error of a panel that misses such a layer falls about as this power of its width.
constexpr double layer_order = 6;
/// A normal density cut off this many deviations from its mean falls like an exponential, and
/// within a deviation as far as it would over `first_stride`.
constexpr double steep_deviations = 20;
/// A density that may reach the barrier, this many deviations away, is anchored there.
constexpr double reach_deviations = 60;

[[noreturn]] void give_up() {
  throw ConvergenceError("the density of the state cannot be resolved");
}

}  // namespace

/// Lays panels outwards from a first guess at the peak, each wider than the last.
class StateDensity::Builder {
 public:
  Builder(StateDensity& state, const Prediction& prediction)
      : state_(state), prediction_(prediction) {}

  void build(double centre, double scale) {
    const double barrier = -state_.anchor_, wall = prediction_.width - state_.anchor_;
    for (const double end : {wall, barrier}) {
      double edge = centre, stride = std::copysign(first_stride * scale, end - centre);
      for (bool goes_on = edge != end; goes_on; stride *= 2) {
        const bool arrives = std::abs(end - edge) < most_stretch * std::abs(stride);
        const double next = arrives ? end : edge + stride;
        goes_on = cover(edge, next, first_tolerance, most_layers * prediction_.layer) && !arrives;
        edge = next;
        if (goes_on && edge > prediction_.farthest) {
          require_negligible_tail(std::abs(edge - centre) / scale);
          break;
        }
      }
    }
    std::vector<Panel>& panels = state_.panels_;
    std::ranges::sort(panels, {}, [](const Panel& panel) { return panel.log_ratio.low(); });
    const auto matters = [&](const Panel& panel) { return panel.peak >= floor(); };
    while (!panels.empty() && !matters(panels.back())) panels.pop_back();
    panels.erase(panels.begin(), std::ranges::find_if(panels, matters));
    if (panels.empty()) give_up();
    if (Panel& first = panels.front(); first.log_ratio.low() > barrier)
      first.log_errors.front() = 0, first.is_clean = false;
    if (Panel& last = panels.back(); last.log_ratio.high() < wall)
      last.log_errors.back() = 0, last.is_clean = false;
  }

 private:
  double floor() const { return peak_ - prediction_.depth; }

  /// Beyond the last panel, which ends this many deviations out, the variance must gain nothing.
  void require_negligible_tail(double deviations) const {
    const double log_share = state_.panels_.back().peak - peak_ + 3 * std::log(deviations);
    if (log_share > std::log(harmless_error))
      throw ConvergenceError("the tail of the start's law is too heavy without a reported value");
  }

  /// Covers an interval from its inner end, and tells whether to go on past the outer one.
  /// A panel at an edge is tried only if it is at most `widest`.
  bool cover(double inner, double outer, double tolerance, double widest) {
    check_interrupt();
    if (++trials_ > max_trials || inner == outer) give_up();
    const double low = std::min(inner, outer), high = std::max(inner, outer);
    const auto is_inside = [&](double edge) {
      return low <= edge - state_.anchor_ && edge - state_.anchor_ <= high;
    };
    if (high - low <= widest || std::ranges::none_of(prediction_.edges, is_inside)) {
      const auto [excess, goes_on] = try_panel(low, high, outer == high, tolerance);
      if (excess <= 1) return goes_on;
      widest = std::min(widest, (high - low) * std::pow(excess, -1 / layer_order));
    }
    const double middle = (inner + outer) / 2;
    tolerance *= tolerance_growth;
    return cover(inner, middle, tolerance, widest) && cover(middle, outer, tolerance, widest);
  }

  struct Trial {
    double excess;  ///< the error over what is allowed
    bool goes_on = false;
  };

  /// Keeps one polynomial for the interval if that is enough.
  Trial try_panel(double low, double high, bool ascends, double tolerance) {
    const Row nodes = ChebyshevPanel::nodes(low, high);
    Row positions, ratios, errors, levels;
    for (std::size_t j = 0; j < nodes.size(); ++j) positions[j] = state_.anchor_ + nodes[j];
    const LogRow values = prediction_.density(positions);
    double size = 0;
    for (std::size_t j = 0; j < nodes.size(); ++j) {
      if (!std::isfinite(values[j].log)) give_up();
      ratios[j] = values[j].log - std::log(positions[j]);
      errors[j] = values[j].error;
      levels[j] = values[j].log + state_.log_likelihood(nodes[j]);
      size = std::max(size, std::abs(ratios[j]));
    }
    const ChebyshevPanel panel(low, high, ratios);
    // Positions are rounded too, which shows where the density is steep.
    const double slope = std::abs(ratios.back() - ratios.front()) / (high - low);
    const double rounding = epsilon * (rounding_gain * size + slope * (state_.anchor_ + high));
    const double error = panel.error(), noise = rounding + std::ranges::min(errors);
    const double excess = error / (tolerance + std::min(noise_gain * noise, 1 + rounding));
    if (excess > 1) return {excess};

    const double peak = std::ranges::max(levels);
    peak_ = std::max(peak_, peak);
    const bool is_clean = std::ranges::max(errors) + error < harmless_error;
    for (double& each : errors) {
      each = each + error < harmless_error ? std::log(least_error)
                                           : std::log(std::min(each + error, 1.0));
    }
    state_.panels_.push_back({panel, nodes, errors, peak, is_clean});
    const bool rises_outwards = ascends == (levels.back() > levels.front());
    return {excess, (ascends ? levels.back() : levels.front()) > floor() || rises_outwards};
  }

  StateDensity& state_;
  const Prediction& prediction_;
  double peak_ = -infinity;
  int trials_ = 0;
};

StateDensity::StateDensity(const Prediction& prediction, const Report& report)
    : report_(report), width_(prediction.width) {
  // Kalman's update, as if all were Gaussian, says where to begin and on what scale.
  const double spread = std::sqrt(prediction.guess.variance);
  const double mean = std::clamp(prediction.guess.mean, 0.0, width_);
  const double deviation = spread / std::hypot(1, spread / report.noise);
  const double free_centre =
      report.noise < spread
          ? std::lerp(report.position, mean, std::pow(deviation / spread, 2))
          : std::lerp(mean, report.position, std::pow(deviation / report.noise, 2));
  const double centre = std::clamp(free_centre, 0.0, width_);
  const double scale =
      deviation / std::max(1.0, std::abs(free_centre - centre) / (steep_deviations * deviation));
  anchor_ = centre < reach_deviations * scale ? 0 : centre;
  // A first panel far narrower than the scale would only cost time.
  const double first = centre < scale ? 0 : width_ - centre < scale ? width_ : centre;
  Builder(*this, prediction).build(first - anchor_, scale);

  breaks_.push_back(panels_.front().log_ratio.low());
  for (const Panel& panel : panels_) breaks_.push_back(panel.log_ratio.high());

  const Summary whole = StateQuadrature(*this, infinity).summarise({});
  if (!std::isfinite(whole.mass.log)) give_up();
  log_mass_ = whole.mass.log;
  moments_ = whole.moments;
  evidence_ = {log_mass_, whole.mass.error + epsilon * std::abs(log_mass_)};
  if (report_.noise == infinity) return;
  const double surprise = (report_.position - anchor_) / report_.noise;
  evidence_.log -= surprise * surprise / 2 + std::log(report_.noise) + log_sqrt_two_pi;
}

double StateDensity::error(std::size_t index, double offset) const {
  const Panel& panel = panels_[index];
  if (panel.is_clean) return least_error;
  const Row& nodes = panel.nodes;
  const std::size_t j =
      std::upper_bound(nodes.begin() + 1, nodes.end() - 1, offset) - nodes.begin();
  const double along = std::clamp((offset - nodes[j - 1]) / (nodes[j] - nodes[j - 1]), 0.0, 1.0);
  return std::exp(std::lerp(panel.log_errors[j - 1], panel.log_errors[j], along));
}

/// By Markov's inequality, |T_k''| <= k^2 (k^2 - 1) / 3.
double StateDensity::curvature(std::size_t index) const {
  const ChebyshevPanel& series = panels_[index].log_ratio;
  double bend = 0;
  for (std::size_t k = 2; k < gauss_panel::order; ++k)
    bend += std::abs(series.coefficient(k)) * double(k * k * (k * k - 1)) / 3;
  const double per_width = 2 / (series.high() - series.low());
  return bend * per_width * per_width + 1 / (report_.noise * report_.noise);
}

LogValue StateDensity::operator()(double position) const {
  const double offset = position - anchor_;
  if (offset < breaks_.front() || offset > breaks_.back()) return {};
  const auto after = std::upper_bound(breaks_.begin() + 1, breaks_.end() - 1, offset);
  const std::size_t panel = after - breaks_.begin() - 1;
  return {log_ratio(panel, offset) + std::log(position), error(panel, offset)};
}

LogValue StateDensity::slope_at_barrier() const {
  if (breaks_.front() != -anchor_) return {};
  return {log_ratio(0, -anchor_), error(0, -anchor_)};
}

LogValue StateDensity::average(const LogFunction& f) const {
  return integrate_peak(breaks_, [&](std::size_t panel, double offset) {
    const double position = std::min(anchor_ + offset, width_);
    if (position <= 0) return LogValue{};
    return LogValue{log_ratio(panel, offset) + std::log(position), error(panel, offset)} *
           f(position);
  });
}

}  // namespace firstpassage::survivors
