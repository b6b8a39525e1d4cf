#include "credit/counterparty/inversion.hpp"

#include <algorithm>

#include "math/bromwich.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::credit {

/// The copies of the function lie `period` times S apart, and are damped by exp(-damping).
struct TimeInversion::Rule {
  Rule(std::size_t period, double damping)
      : period(period),
        damping(damping),
        shift(2 * period),
        fading(std::size_t(std::ceil(short_fade_reach / (2 * pi))) * period) {
    for (std::size_t k = 0; k < fading.size(); ++k) {
      fading[k] = short_fade((double(k) + 0.5) / double(fading.size()));
    }
  }

  double step(double time) const { return 2 * pi / (double(period) * time); }
  /// The nodes that a wide window needs beyond each end of its stretch.
  double skirt() const { return double(shift + fading.size()); }

  /// Weights that rise to 1 by node `low`, unless that is 0, and fall from node `high`.
  void fill(std::vector<double>& weights, std::size_t low, std::size_t high) const {
    std::ranges::fill(weights, 0);
    if (low > 0) std::ranges::reverse_copy(fading, &weights[low - fading.size()]);
    std::fill(&weights[low], &weights[high], 1);
    std::ranges::copy(fading, &weights[high]);
  }

  std::size_t period;
  double damping;
  std::size_t shift;  ///< a window that is narrower by so many nodes shows the error of fading
  std::vector<double> fading;
};

namespace {

/// The lines that are kept are dropped at this many nodes: about 15 MB.
constexpr std::size_t max_stored_nodes = 1 << 16;
/// Stretches are joined across a gap of up to this many skirts, as roots near the axis are shared.
constexpr double longest_bridge = 8;
/// A line far from the axis starts at a multiple of this, which is one of every rule's period.
constexpr double start_lattice = 16;
/// Beyond this, neighbouring nodes are too close for doubles.
constexpr double farthest_node = 1e14;
/// Each attempt doubles the margin about the singularities, and adds this many periods.
constexpr int max_attempts = 5, margin_periods = 8;
/// The two windows agree once they differ by no more than this many roundings.
constexpr double agreeing_roundings = 8;

const TimeInversion::Rule& rule_for(Precision precision) {
  static const TimeInversion::Rule quick(4, 30), fine(16, 40);
  return precision == Precision::quick ? quick : fine;
}

std::unique_ptr<TransformLine> make_line(const Driver& driver, Complex first, double step,
                                         std::size_t period) {
  return simd::dispatch(
      [&](auto isa) { return TransformKernels<isa>::make(driver, first, step, period); });
}

WindowedSums operator+(const WindowedSums& a, const WindowedSums& b) {
  return {a.wide + b.wide, a.narrow + b.narrow, a.squares + b.squares};
}

}  // namespace

double abscissa_of_convergence(const Driver& driver, const Start& start, double u) {
  const double tilt = u + start.law.tail_rate();
  return tilt < driver.minimiser ? driver.psi(tilt) : driver.minimum;
}

Complex transform_at(const Driver& driver, const Start& start, const Tilt& tilt, Complex q) {
  return make_line(driver, q, 0, 1)->at_first_node(start, tilt);
}

TimeInversion::TimeInversion(const Driver& driver, double time, Precision precision)
    : driver_(driver), time_(time), rule_(rule_for(precision)) {}

double TimeInversion::abscissa_for(double edge, double distance) const {
  // The exponent of growth is rounded up to a half, so that nearby u share a line.
  return (std::ceil(2 * edge * time_) / 2 + distance) / time_;
}

TransformLine& TimeInversion::line_for(double edge, double distance) {
  return line_at(abscissa_for(edge, distance), 0);
}

TransformLine& TimeInversion::line_for(double edge) {
  return line_for(edge, rule_.damping / double(rule_.period));
}

TransformLine& TimeInversion::line_at(double abscissa, double first_node) {
  const std::pair key(abscissa, first_node);
  if (const auto found = lines_.find(key); found != lines_.end()) return *found->second;
  if (stored_nodes_ > max_stored_nodes) {
    lines_.clear();
    stored_nodes_ = 0;
  }
  stored_nodes_ += Windows::block;
  const double step = rule_.step(time_);
  auto line = make_line(driver_, {abscissa, (first_node + 0.5) * step}, step, rule_.period);
  return *(lines_[key] = std::move(line));
}

/// The places of the singularities along the line, ascending; 0 for a pole too far left to count.
/// Sums that stopped short of one would agree with each other, and be wrong.
std::array<double, 3> TimeInversion::singular_nodes(const Start& start, const Tilt& tilt,
                                                    double edge) const {
  const auto place = [&](Complex pole) {
    const double node =
        (edge - pole.real()) * time_ < negligible ? pole.imag() / rule_.step(time_) : 0;
    if (std::abs(node) < farthest_node) return node;
    throw ConvergenceError("the driver and the stock's own noise are both too nearly certain");
  };
  // The poles of the start's other rates are beside that of its tail, or else do not count.
  const levy::Exponent& psi = driver_.psi;
  const Complex z = tilt.u + start.law.tail_rate();
  const double variance = psi.sigma() * psi.sigma();
  std::array<double, 3> nodes{};
  if (z.real() < driver_.minimiser) {
    nodes[1] = place(psi(z));
  } else if (psi.drift() + variance * z.real() < 0) {
    // Only the paths that drift into default without a jump leave a pole.
    nodes[1] = place(z * (psi.drift() + variance / 2 * z) - psi.intensity());
  }
  if (tilt.pole && tilt.constant == 0.0) nodes[2] = place(*tilt.pole);
  std::ranges::sort(nodes);
  return nodes;
}

WindowedSums TimeInversion::sum_over(Stretch stretch, const Start& start, const Tilt& tilt,
                                     double abscissa) {
  const auto [low, high] = stretch;
  if (low < 0) {
    // The lower half of the line has the conjugate roots.
    const WindowedSums mirrored =
        sum_over({std::max(-high, 0.0), -low}, start, tilt.conjugate(), abscissa);
    const WindowedSums below{conj(mirrored.wide), conj(mirrored.narrow), mirrored.squares};
    return high < 0 ? below : below + sum_over({0, high}, start, tilt, abscissa);
  }
  const double first =
      low > 0 ? start_lattice * std::floor((low - rule_.skirt()) / start_lattice) : 0;
  const std::size_t begin = std::size_t(low - first), end = std::size_t(high - first);
  const std::size_t blocks = (end + std::size_t(rule_.skirt()) - 1) / Windows::block + 1;
  windows_.wide.resize(blocks * Windows::block);
  windows_.narrow.resize(blocks * Windows::block);
  rule_.fill(windows_.wide, begin > 0 ? begin - rule_.shift : 0, end + rule_.shift);
  rule_.fill(windows_.narrow, begin, end);

  TransformLine& line = line_at(abscissa, first);
  stored_nodes_ -= line.stored_nodes();
  WindowedSums sums = line.sum(start, tilt, windows_);
  stored_nodes_ += line.stored_nodes();
  // A node is rounded in proportion to its size, which counts against its distance from the pole.
  sums.squares *= 1 + std::pow(2 * pi * high / rule_.damping, 2);
  return sums;
}

Moment TimeInversion::operator()(const Start& start, const Tilt& tilt, double edge) {
  const double period = double(rule_.period), abscissa = abscissa_for(edge, rule_.damping / period);
  const std::array<double, 3> nodes = singular_nodes(start, tilt, edge);
  WindowedSums sums;
  double margin = 0;
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    sums = {};
    for (std::size_t first = 0, last = 0; first < nodes.size(); first = ++last) {
      const double bridge = 2 * margin + longest_bridge * rule_.skirt();
      while (last + 1 < nodes.size() && nodes[last + 1] - nodes[last] < bridge) ++last;
      // The lower end is short of 0 even with no margin, so that both halves of the line count.
      const Stretch stretch{std::ceil(nodes[first] - margin) - 1, std::ceil(nodes[last] + margin)};
      sums = sums + sum_over(stretch, start, tilt, abscissa);
    }
    if (std::norm(sums.wide - sums.narrow) <=
        std::pow(agreeing_roundings * 2 * pi * epsilon, 2) * sums.squares)
      break;
    margin = 2 * margin + margin_periods * period;
  }
  const double growth = abscissa * time_, weight = rule_.step(time_) / (2 * pi);
  const double rounding = 2 * pi * epsilon * (1 + std::abs(growth) / 8) * std::sqrt(sums.squares);
  const double copies = period * std::exp(-rule_.damping) * std::abs(sums.wide);
  return {growth, weight * sums.wide,
          weight * (std::abs(sums.wide - sums.narrow) + rounding + copies)};
}

}  // namespace firstpassage::credit
