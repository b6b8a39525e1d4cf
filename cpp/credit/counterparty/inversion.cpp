#include "credit/counterparty/inversion.hpp"

#include <algorithm>

#include "runtime/errors.hpp"

namespace firstpassage::credit {
namespace {

/// The lines that are kept are dropped at this many nodes: about 15 MB.
constexpr std::size_t max_stored_nodes = 1 << 16;
/// Segments are joined across a gap of up to this many tapers, as roots near the axis are shared.
constexpr double longest_gap = 3;
/// The narrow window ends this many periods short of the wide one.
constexpr double narrowing = 2;
/// Rounding the exponent c S costs about one more rounding of the sum for so much of its size.
constexpr double growth_per_rounding = 8;
/// A line far from the axis starts at a multiple of this, which is one of every rule's period.
constexpr double start_lattice = 16;
/// Beyond this, neighbouring nodes are too close for doubles.
constexpr double farthest_node = 1e14;
/// Each attempt doubles the margin about the singularities, and adds this many periods.
constexpr int max_attempts = 5, margin_periods = 8;
/// The two windows agree once they differ by no more than this many roundings.
constexpr double agreeing_roundings = 8;

std::unique_ptr<TransformLine> make_line(const Driver& driver, Complex first, double step) {
  return simd::dispatch([&](auto isa) { return TransformKernels<isa>::make(driver, first, step); });
}

}  // namespace

double abscissa_of_convergence(const Driver& driver, const levy::QuasiStationary& start, double u) {
  const double z = u + start.tail_rate();
  return z < driver.minimiser ? driver.psi(z) : driver.minimum;
}

Complex transform_at(const Driver& driver, const levy::QuasiStationary& start,
                     const MomentTransform& wanted, Complex q) {
  return make_line(driver, q, 0)->samples(start, wanted, 1)[0].value;
}

TimeInversion::TimeInversion(const Driver& driver, double time, Precision precision)
    : driver_(driver),
      time_(time),
      rule_(precision == Precision::quick ? Rule{4, 30, 0} : Rule{16, 40, 2 * levels_per_octave}) {}

/// The nodes that the wide window needs beyond each end of its segment.
double TimeInversion::taper() const {
  return narrowing * rule_.period + double(fade(rule_.level).size());
}

double TimeInversion::abscissa_for(double edge, double distance) const {
  // The exponent of growth is rounded up to a half, so that nearby u share a line.
  return (std::ceil(2 * edge * time_) / 2 + distance) / time_;
}

TransformLine& TimeInversion::line_at(double abscissa, double first_node) {
  const std::pair key(abscissa, first_node);
  if (const auto found = lines_.find(key); found != lines_.end()) return *found->second;
  if (stored_nodes_ > max_stored_nodes) lines_.clear(), stored_nodes_ = 0;
  stored_nodes_ += Samples::block_size;
  return *(lines_[key] = make_line(driver_, {abscissa, (first_node + 0.5) * step()}, step()));
}

/// The places of the singularities along the line, ascending; 0 for a pole too far left to count.
/// Sums that stopped short of one would agree with each other, and be wrong.
std::array<double, 3> TimeInversion::singular_nodes(const levy::QuasiStationary& start,
                                                    const MomentTransform& wanted,
                                                    double edge) const {
  const auto place = [&](Complex pole) {
    const double node = (edge - pole.real()) * time_ < negligible ? pole.imag() / step() : 0;
    if (std::abs(node) < farthest_node) return node;
    throw ConvergenceError("the driver and the stock's own noise are both too nearly certain");
  };
  // The poles of the start's other rates are beside that of its tail, or else do not count.
  const levy::Exponent& psi = driver_.psi;
  const Complex z = wanted.u + start.tail_rate();
  const double variance = psi.sigma() * psi.sigma();
  std::array<double, 3> nodes{};
  if (z.real() < driver_.minimiser) {
    nodes[1] = place(psi(z));
  } else if (psi.drift() + variance * z.real() < 0) {
    // Only the paths that drift into default without a jump leave a pole.
    nodes[1] = place(z * (psi.drift() + variance / 2 * z) - psi.intensity());
  }
  if (wanted.pole && wanted.constant == 0.0) nodes[2] = place(*wanted.pole);
  std::ranges::sort(nodes);
  return nodes;
}

/// Whole weight goes to the nodes from `low` to `high`, in steps from the real axis.
auto TimeInversion::sum_over(double low, double high, const levy::QuasiStationary& start,
                             const MomentTransform& wanted, double abscissa) -> Sums {
  if (low < 0) {
    // The lower half of the line has the conjugate roots.
    const auto [wide, narrow] =
        sum_over(std::max(-high, 0.0), -low, start, wanted.conjugate(), abscissa);
    const Sums below{{conj(wide.value), wide.noise}, conj(narrow)};
    return high < 0 ? below : below + sum_over(0, high, start, wanted, abscissa);
  }
  const double first = low > 0 ? start_lattice * std::floor((low - taper()) / start_lattice) : 0;
  const auto begin = std::size_t(low - first), end = std::size_t(high - first);
  const auto extra = std::size_t(narrowing * rule_.period);

  TransformLine& line = line_at(abscissa, first);
  stored_nodes_ -= line.stored_nodes();
  const Samples& samples = line.samples(start, wanted, end + std::size_t(taper()));
  stored_nodes_ += line.stored_nodes();
  const auto sum = [&](std::size_t from, std::size_t to) {
    return faded_sum(samples, window(weights_, from, to, rule_.level), 1 / rule_.period);
  };
  const Sample wide = sum(begin > 0 ? begin - extra : 0, end + extra), narrow = sum(begin, end);
  // A node is rounded in proportion to its size, which counts against its distance from the pole.
  const double noise = wide.noise * std::hypot(1, 2 * pi * high / rule_.damping);
  return {{wide.value * half_step_, noise}, narrow.value * half_step_};
}

Moment TimeInversion::operator()(const levy::QuasiStationary& start, const MomentTransform& wanted,
                                 double edge) {
  const double abscissa = abscissa_for(edge);
  const std::array<double, 3> nodes = singular_nodes(start, wanted, edge);
  Sums sums;
  double margin = 0, fading = 0;
  for (int attempt = 0; attempt < max_attempts; ++attempt) {
    sums = {};
    for (std::size_t first = 0, last = 0; first < nodes.size(); first = ++last) {
      const double gap = 2 * margin + longest_gap * taper();
      while (last + 1 < nodes.size() && nodes[last + 1] - nodes[last] < gap) ++last;
      // The lower end is short of 0 even with no margin, so that both halves of the line count.
      sums = sums + sum_over(std::ceil(nodes[first] - margin) - 1, std::ceil(nodes[last] + margin),
                             start, wanted, abscissa);
    }
    fading = magnitude(sums.wide.value - sums.narrow);
    if (fading <= agreeing_roundings * sums.wide.noise) break;
    margin = 2 * margin + margin_periods * rule_.period;
  }
  const double growth = abscissa * time_, weight = step() / (2 * pi);
  const double rounding = (1 + std::abs(growth) / growth_per_rounding) * sums.wide.noise;
  const double copies = rule_.period * std::exp(-rule_.damping) * magnitude(sums.wide.value);
  return {growth, weight * sums.wide.value, weight * (fading + rounding + copies)};
}

}  // namespace firstpassage::credit
