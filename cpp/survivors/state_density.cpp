#include "survivors/state_density.hpp"

#include <optional>

#include "math/gauss_panel.hpp"
#include "math/log_quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

/// The density is kept down to exp(-depth) of its peak: past the end of doubles.
constexpr double depth = 800;
constexpr int max_trials = 3000;
constexpr std::size_t max_nodes = 1'000'000;
/// Errors below this are rounding, which the filter forgets as it forgets its start.
constexpr double harmless = 2e-11, least_error = 1e-14;
/// A report with this many times the prediction's deviation says nothing.
constexpr double silent_noise = 1e30;
/// A Gauss panel integrates a normal density over this many deviations.
constexpr double panel_deviations = 5.5;

}  // namespace

/// Lays panels outwards from a first guess at the peak, each wider than the last.
class StateDensity::Builder {
 public:
  Builder(StateDensity& state, const Prediction& prediction)
      : state_(state),
        prediction_(prediction),
        barrier_(-state.anchor_),
        wall_(prediction.width - state.anchor_) {}

  void build(double centre, double scale) {
    for (const double end : {wall_, barrier_}) {
      double edge = centre, stride = std::copysign(14 * scale, end - centre);
      for (bool goes_on = edge != end; goes_on; stride *= 2) {
        const double next = std::abs(end - edge) < 1.25 * std::abs(stride) ? end : edge + stride;
        goes_on = cover(edge, next, 1e-12) && next != end;
        edge = next;
      }
    }
    std::vector<Panel>& panels = state_.panels_;
    std::ranges::sort(panels, {}, [](const Panel& panel) { return panel.log_ratio.low(); });
    const auto matters = [&](const Panel& panel) { return panel.peak >= peak_ - depth; };
    while (!panels.empty() && !matters(panels.back())) panels.pop_back();
    panels.erase(panels.begin(), std::ranges::find_if(panels, matters));
    if (panels.empty()) give_up();
    if (panels.front().log_ratio.low() > barrier_) panels.front().log_errors.front() = 0;
    if (panels.back().log_ratio.high() < wall_) panels.back().log_errors.back() = 0;
  }

  [[noreturn]] static void give_up() {
    throw ConvergenceError("the density of the state cannot be resolved");
  }

 private:
  /// Covers an interval from its inner end, and tells whether to go on past the outer one.
  bool cover(double inner, double outer, double tolerance) {
    check_interrupt();
    if (++trials_ > max_trials || inner == outer) give_up();
    const auto [low, high] = std::minmax(inner, outer);
    // Nodes lie inside a panel, and would not see a thin layer at its end.
    const bool may_hide_layer =
        (low == barrier_ || high == wall_) && high - low > 30 * prediction_.layer;
    if (!may_hide_layer) {
      if (const std::optional<bool> goes_on = try_panel(low, high, outer == high, tolerance))
        return *goes_on;
    }
    const double middle = (inner + outer) / 2;
    return cover(inner, middle, 1.2 * tolerance) && cover(middle, outer, 1.2 * tolerance);
  }

  /// Keeps one polynomial for the interval if that is enough, and then answers as `cover` does.
  std::optional<bool> try_panel(double low, double high, bool ascends, double tolerance) {
    const ChebyshevPanel::Samples nodes = ChebyshevPanel::nodes(low, high);
    ChebyshevPanel::Samples ratios, errors, levels;
    double size = 0;
    for (std::size_t j = 0; j < nodes.size(); ++j) {
      const double position = state_.anchor_ + nodes[j];
      const LogValue value = prediction_.density(position);
      if (!std::isfinite(value.log)) give_up();
      ratios[j] = value.log - std::log(position);
      errors[j] = value.error;
      levels[j] = value.log + state_.log_likelihood(nodes[j]);
      size = std::max(size, std::abs(ratios[j]));
    }
    const ChebyshevPanel panel(low, high, ratios);
    // Positions are rounded too, which shows where the density is steep.
    const double slope = std::abs(ratios.back() - ratios.front()) / (high - low);
    const double rounding = epsilon * (8 * size + slope * (state_.anchor_ + high));
    const double error = panel.error(), noise = rounding + std::ranges::min(errors);
    if (error > tolerance + std::min(4 * noise, 1 + rounding)) return std::nullopt;

    const double peak = std::ranges::max(levels);
    peak_ = std::max(peak_, peak);
    for (double& each : errors)
      each = std::log(each + error < harmless ? least_error : std::min(each + error, 1.0));
    state_.panels_.push_back({panel, nodes, errors, peak});
    return (ascends ? levels.back() : levels.front()) > peak_ - depth ||
           is_approaching(levels, ascends);
  }

  static bool is_approaching(const ChebyshevPanel::Samples& levels, bool ascends) {
    return ascends == (levels.back() > levels.front());
  }

  StateDensity& state_;
  const Prediction& prediction_;
  double barrier_, wall_, peak_ = -infinity;
  int trials_ = 0;
};

StateDensity::StateDensity(const Prediction& prediction, const Report& report) : report_(report) {
  // Kalman's update, as if all were Gaussian, says where to begin and on what scale.
  const double spread = std::sqrt(prediction.guess.variance),
               both = std::hypot(spread, report.noise);
  const double mean = std::clamp(prediction.guess.mean, 0.0, prediction.width);
  const double free_centre =
      report.noise < spread ? std::lerp(report.position, mean, std::pow(report.noise / both, 2))
                            : std::lerp(mean, report.position, std::pow(spread / both, 2));
  const double centre = std::clamp(free_centre, 0.0, prediction.width);
  const double deviation = spread * (report.noise / both);
  const double scale = deviation / std::max(1.0, std::abs(free_centre - centre) / (20 * deviation));
  anchor_ = centre < 60 * scale ? 0 : centre;
  // A first panel far narrower than the scale would only cost time.
  const double first = centre < scale                      ? 0
                       : prediction.width - centre < scale ? prediction.width
                                                           : centre;
  Builder(*this, prediction).build(first - anchor_, scale);

  breaks_.push_back(panels_.front().log_ratio.low());
  for (const Panel& panel : panels_) breaks_.push_back(panel.log_ratio.high());
  const LogValue mass = integrate([](double) { return LogValue{0}; });
  log_mass_ = mass.log;
  const double surprise = (report.position - anchor_) / report.noise;
  evidence_ = {mass.log - surprise * surprise / 2 - std::log(report.noise) - log_sqrt_two_pi,
               mass.error + epsilon * std::abs(mass.log)};
  moments_ = find_moments();
}

StateDensity::StateDensity(const Prediction& prediction)
    : StateDensity(prediction,
                   {prediction.guess.mean, silent_noise * std::sqrt(prediction.guess.variance)}) {}

/// The density divided by the position.
LogValue StateDensity::ratio(std::size_t index, double offset) const {
  const Panel& panel = panels_[index];
  const auto& nodes = panel.nodes;
  const std::size_t j =
      std::upper_bound(nodes.begin() + 1, nodes.end() - 1, offset) - nodes.begin();
  const double before = panel.log_errors[j - 1], after = panel.log_errors[j];
  const double along = std::clamp((offset - nodes[j - 1]) / (nodes[j] - nodes[j - 1]), 0.0, 1.0);
  return {panel.log_ratio(offset) + log_likelihood(offset) - log_mass_,
          std::exp(before + along * (after - before))};
}

LogValue StateDensity::operator()(double position) const {
  const double offset = position - anchor_;
  if (offset < breaks_.front() || offset > breaks_.back()) return {};
  const auto after = std::upper_bound(breaks_.begin() + 1, breaks_.end() - 1, offset);
  const LogValue value = ratio(after - breaks_.begin() - 1, offset);
  return {value.log + std::log(position), value.error};
}

LogValue StateDensity::slope_at_barrier() const {
  return breaks_.front() == -anchor_ ? ratio(0, -anchor_) : LogValue{};
}

LogValue StateDensity::integrate(const std::function<LogValue(double offset)>& f) const {
  return integrate_peak(breaks_, [&](std::size_t panel, double offset) {
    const double position = anchor_ + offset;
    if (position <= 0) return LogValue{};
    const LogValue weight = ratio(panel, offset), value = f(offset);
    return LogValue{weight.log + std::log(position) + value.log, weight.error + value.error};
  });
}

LogValue StateDensity::average(const LogFunction& f) const {
  return integrate([&](double offset) { return f(anchor_ + offset); });
}

std::vector<StateDensity::Node> StateDensity::nodes(double from, double to, double deviation,
                                                    double layer) const {
  std::vector<Node> rule;
  for (std::size_t index = 0; index < panels_.size(); ++index) {
    // Markov's bound on the curvature of the log density.
    const ChebyshevPanel& series = panels_[index].log_ratio;
    const double first = std::max(series.low(), from - anchor_),
                 last = std::min(series.high(), to - anchor_);
    if (!(first < last)) continue;
    double bend = 0;
    for (std::size_t k = 2; k < panels_[index].nodes.size(); ++k) {
      bend += std::abs(series.coefficient(k)) * double(k * k * (k * k - 1)) / 3;
    }
    const double width = series.high() - series.low();
    const double spacing = panel_deviations / std::hypot(1 / deviation, 2 * std::sqrt(bend) / width,
                                                         1 / report_.noise);
    for (double low = first; low < last;) {
      const double high =
          std::min(last, low + std::min(spacing, std::max(layer, 2 * (anchor_ + low))));
      if (!(high > low) || rule.size() > max_nodes) Builder::give_up();
      for (std::size_t n = 0; n < gauss_panel::order; ++n) {
        const double offset = low + (high - low) * gauss_panel::nodes()[n];
        const LogValue value = ratio(index, offset);
        rule.push_back({anchor_ + offset,
                        (high - low) * gauss_panel::weights()[n],
                        {value.log + std::log(anchor_ + offset), value.error}});
      }
      low = high;
    }
  }
  // Whatever leans on an end that was cut off is lost.
  if (rule.empty()) Builder::give_up();
  const auto [begin, end] = support();
  if (from <= begin && begin > 0) rule.front().density.error = 1;
  if (to >= end) rule.back().density.error = ratio(panels_.size() - 1, breaks_.back()).error;
  return rule;
}

Moments StateDensity::find_moments() const {
  const double low = breaks_.front(), width = breaks_.back() - low;
  const auto mean_of = [&](auto f) {
    return std::exp(integrate([&](double offset) { return LogValue{std::log(f(offset))}; }).log);
  };
  const double mean = low + mean_of([&](double offset) { return std::max(offset - low, 0.0); });
  const double spread =
      mean_of([&](double offset) { return std::pow((offset - mean) / width, 2) + 1e-30; });
  return {anchor_ + mean, spread * width * width};
}

}  // namespace firstpassage::survivors
