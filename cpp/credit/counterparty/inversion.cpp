#include "credit/counterparty/inversion.hpp"

#include <utility>

namespace firstpassage::credit {
namespace {

/// The lines that are kept are dropped at this many nodes: about 15 MB.
constexpr std::size_t max_stored_nodes = 1 << 16;
/// In periods: the margin about the singularities is 0, and then doubles and grows by the first
/// number, up to the second.
constexpr double least_margin = 2, widest_margin = 254;
/// Segments are joined across a gap of up to this many fades, as roots near the axis are shared.
constexpr double longest_gap = 3;
/// Rounding the exponent c S costs about one more rounding of the sum for so much of its size.
constexpr double growth_per_rounding = 8;
/// A line far from the axis starts at a multiple of this, so that nearby segments share it. That is
/// a whole number of periods at either precision, so all lines start with the same phase.
constexpr double start_lattice = 16;
/// Beyond this, neighbouring nodes are too close for doubles.
constexpr double farthest_node = 1e14;

std::unique_ptr<TransformLine> make_line(const Driver& driver, Complex first, double step) {
  return simd::dispatch(
      [&](auto isa) { return MomentKernels<isa>::make_line(driver, first, step); });
}

}  // namespace

Complex transform_at(const Driver& driver, Complex u, Complex q) {
  return make_line(driver, q, 0)->samples({u}, 1)[0].value;
}

TimeInversion::TimeInversion(const Driver& driver, double time, Precision precision)
    : driver_(driver),
      time_(time),
      period_(precision == Precision::quick ? 4 : 16),
      damping_(precision == Precision::quick ? 30 : 40),
      level_(precision == Precision::quick ? 0 : 2 * levels_per_octave) {}

double TimeInversion::abscissa_for(double edge, double distance) const {
  // The exponent of growth is rounded up to a half, so that nearby u share a line.
  return (std::ceil(2 * edge * time_) / 2 + distance) / time_;
}

TransformLine& TimeInversion::line_at(double abscissa, double first, std::size_t count) {
  const std::pair key(abscissa, first);
  if (stored_nodes_ > max_stored_nodes && !lines_.contains(key)) lines_.clear(), stored_nodes_ = 0;
  auto& [line, nodes] = lines_[key];
  if (!line) line = make_line(driver_, {abscissa, (first + 0.5) * step_}, step_);
  if (count > nodes) stored_nodes_ += count - std::exchange(nodes, count);
  return *line;
}

/// The places of the singularities along the line, ascending; 0 for a pole too far left to count.
/// Sums that stopped short of one would agree with each other, and be wrong.
std::array<double, 3> TimeInversion::singular_nodes(const MomentTransform& wanted,
                                                    double edge) const {
  const auto place = [&](Complex pole) {
    const double node = (edge - pole.real()) * time_ < negligible ? pole.imag() / step_ : 0;
    if (std::abs(node) < farthest_node) return node;
    throw ConvergenceError("the driver and the stock's own noise are both too nearly certain");
  };
  // The poles of the start's other rates are beside that of its tail, or else do not count.
  const levy::Exponent& psi = driver_.psi;
  const Complex z = wanted.u + driver_.start->tail_rate();
  const double variance = psi.sigma() * psi.sigma();
  std::array<double, 3> nodes{};
  if (z.real() < driver_.bottom.shift) {
    nodes[1] = place(psi(z));
  } else if (psi.drift() + variance * z.real() < 0) {
    // Only the paths that drift into default without a jump leave a pole.
    nodes[1] = place(z * (psi.drift() + variance / 2 * z) - psi.intensity());
  }
  if (wanted.pole && wanted.constant == 0.0) nodes[2] = place(*wanted.pole);
  std::ranges::sort(nodes);
  return nodes;
}

/// The sum over the upper half of the line, with whole weight from `margin` below the node `low`,
/// or from the axis if that is not above it, to `margin` above the node `high`.
Sample TimeInversion::sum_above(double low, double high, double margin,
                                const MomentTransform& wanted, double abscissa) {
  // The first two margins mostly settle the sum. They take the same line, and so the same samples.
  const double reach = std::max(margin, least_margin * period_) + double(fade(level_).size());
  const double first = low > 0 ? start_lattice * std::floor((low - reach) / start_lattice) : 0;
  window(weights_, low > 0 ? low - margin - first : 0, high + margin - first, level_);
  const std::size_t count = weights_.size();
  const auto [sum, noise] =
      faded_sum(line_at(abscissa, first, count).samples(wanted, count), weights_, 1 / period_);
  // A node is rounded in proportion to its size, which counts against its distance from the pole.
  return {sum * half_step_, noise * std::hypot(1, 2 * pi * high / damping_)};
}

/// The sum over the segments within `margin` of these ascending nodes, one of which is 0.
Sample TimeInversion::sum_around(std::span<const double> nodes, double margin,
                                 const MomentTransform& wanted, double abscissa) {
  const double gap =
      2 * std::max(margin, least_margin * period_) + longest_gap * double(fade(level_).size());
  Sample total{};
  for (std::size_t first = 0, last = 0; first < nodes.size(); first = ++last) {
    while (last + 1 < nodes.size() && nodes[last + 1] - nodes[last] < gap) ++last;
    const double low = std::round(nodes[first]), high = std::round(nodes[last]);
    if (high >= 0) total = total + sum_above(low, high, margin, wanted, abscissa);
    if (low > 0) continue;
    // The lower half of the line has the conjugate roots.
    const Sample below = sum_above(-high, -low, margin, wanted.conjugate(), abscissa);
    total = total + Sample{conj(below.value), below.noise};
  }
  return total;
}

Moment TimeInversion::operator()(const MomentTransform& wanted, double edge) {
  const double abscissa = abscissa_for(edge);
  const std::array<double, 3> nodes = singular_nodes(wanted, edge);
  SumSequence sums;
  for (double margin = 0; margin <= widest_margin; margin = 2 * margin + least_margin) {
    if (sums.ends_with(sum_around(nodes, margin * period_, wanted, abscissa))) break;
  }
  const double growth = abscissa * time_, weight = step_ / (2 * pi);
  const double rounding = (1 + std::abs(growth) / growth_per_rounding) * sums.sum.noise;
  const double copies = period_ * std::exp(-damping_) * magnitude(sums.sum.value);
  return {growth, weight * sums.sum.value, weight * (sums.change + rounding + copies)};
}

}  // namespace firstpassage::credit
