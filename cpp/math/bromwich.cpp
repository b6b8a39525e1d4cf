#include "math/bromwich.hpp"

#include <atomic>
#include <memory>
#include <numeric>
#include <utility>

namespace firstpassage {
namespace {

/// The shape of Kaiser's window I0(shape sqrt(1 - u^2)). Its kernel in time falls to exp(-shape),
/// below rounding, at 2 shape over its width: that is `fade_reach`. So many terms of the power
/// series of I0 reach rounding.
constexpr double kaiser_shape = 43;
constexpr int kaiser_terms = 62;
constexpr int last_level = 11 * levels_per_octave;  // 114,688 nodes
/// Two sums also agree if they differ by no more than this many of their rounding errors.
constexpr double agreeing_roundings = 4;
/// Sums that never agree may converge like 1 / n, and are then out by this many of their changes.
constexpr double unconverged_changes = 4;

constexpr int max_search_steps = 2200;  // enough to double across all doubles, and to halve back

// Heights are logarithms, so a margin of m costs a factor exp(m) in rounding error.
constexpr double usual_margin = 2;   ///< paid to stay near the usual line, which many times share
constexpr double hiding_margin = 1;  ///< a neighbour this much higher may hide a lower point
constexpr double flat_margin = 8;    ///< the rise within which a saddle counts as flat
constexpr double narrowest_gap = 6;  ///< in units: the height changes little over so few
/// Beside an interval this many times narrower, a low neighbour says little about the points
/// between.
constexpr double lopsided = 4;
constexpr double height_rounding = 1e-13;  ///< relative

/// The periodic copies are damped by exp(-this), before the rise of a flat saddle.
constexpr double flat_damping = 42;
/// In units. With a period of 4 / unit, a line this far right damps the copies by exp(-28).
constexpr double damping_shift = 7;
/// In units. A saddle must be flat over more than this for a shorter period to pay.
constexpr double shortest_flat_reach = 16;

/// Heights at the points (index + 1/2) * unit, ascending in the index.
class Profile {
 public:
  struct Probe {
    double index, height;
  };

  Profile(const LogHeight& height, double unit) : height_(height), unit_(unit) {
    probes_.reserve(4 * usual_probes.size());
  }

  double abscissa(double index) const { return (index + 0.5) * unit_; }
  const std::vector<Probe>& probes() const { return probes_; }
  double lowest() const { return lowest_; }

  /// Whether a height exceeds the lowest by more than `margin`, and by more than rounding.
  bool is_high(const Probe& probe, double margin) const {
    return probe.height > lowest_ + margin + height_rounding * std::abs(lowest_);
  }

  Probe add(double index) {
    const double height = std::isfinite(abscissa(index)) ? height_(abscissa(index)) : infinity;
    const Probe probe{index, std::isfinite(height) ? height : infinity};
    probes_.insert(std::ranges::upper_bound(probes_, index, {}, &Probe::index), probe);
    lowest_ = std::min(lowest_, probe.height);
    return probe;
  }

  /// Halves an interval beside the lowest probe, if it could hide a much lower one.
  bool refine() {
    const auto best = std::ranges::min_element(probes_, {}, &Probe::height);
    const Probe left = best == probes_.begin() ? *best : best[-1];
    const Probe right = best + 1 == probes_.end() ? *best : best[1];
    for (const auto& [side, other] : {std::pair(left, right), std::pair(right, left)}) {
      const double width = std::abs(side.index - best->index);
      const double middle = std::floor(std::midpoint(side.index, best->index));
      if (width <= narrowest_gap || middle == side.index || middle == best->index) continue;
      if (is_high(side, hiding_margin) || width > lopsided * std::abs(other.index - best->index)) {
        add(middle);
        return true;
      }
    }
    return false;
  }

 private:
  const LogHeight& height_;
  double unit_, lowest_ = infinity;
  std::vector<Probe> probes_;
};

/// The share of Kaiser's window on [0, 1] that lies beyond x, term by term in its power series.
double kaiser_tail(double x) {
  const double u = 1 - 2 * x, base = 4 * x * (1 - x);
  double coefficient = 1, power = 1, part = 1 + u, whole = 2, parts = part, wholes = whole;
  for (int k = 1; k < kaiser_terms; ++k) {
    const double inverse = 1.0 / (2 * k + 1);
    coefficient *= kaiser_shape * kaiser_shape / (4 * k * k);
    power *= base;
    part = (u * power + 2 * k * part) * inverse;
    whole *= 2 * k * inverse;
    parts += coefficient * part;
    wholes += coefficient * whole;
  }
  return parts / wholes;
}

}  // namespace

std::span<const double> fade(int level) {
  constexpr std::array<std::size_t, levels_per_octave> sizes{56, 63, 71, 79, 89, 100};
  // A table is made when it is first needed, without a lock that `fork` could leave held.
  static std::array<std::atomic<const std::vector<double>*>, last_level + 1> tables;
  auto& slot = tables.at(level);
  const std::vector<double>* table = slot.load();
  if (!table) {
    const std::size_t size = sizes[level % levels_per_octave] << level / levels_per_octave;
    auto made = std::make_unique<std::vector<double>>(size);
    for (std::size_t k = 0; k < size; ++k) (*made)[k] = kaiser_tail(double(k) / double(size));
    if (slot.compare_exchange_strong(table, made.get())) table = made.release();
  }
  return *table;
}

std::span<const double> window(std::vector<double>& weights, std::size_t low, std::size_t high,
                               int level) {
  const std::span<const double> falling = fade(level);
  weights.assign(low > 0 ? low - falling.size() : 0, 0);
  if (low > 0) weights.insert(weights.end(), falling.rbegin(), falling.rend());
  weights.resize(high, 1);
  weights.insert(weights.end(), falling.begin(), falling.end());
  return weights;
}

Sample faded_sum(const Samples& samples, std::span<const double> weights, double turns) {
  return simd::dispatch(
      [&](auto isa) { return FadedSumKernel<isa>::run(samples, weights, turns); });
}

bool SumSequence::ends_with(const Sample& next) {
  change = magnitude(next.value - std::exchange(sum, next).value);
  return !(change > std::max(tolerance * (std::abs(sum.value.real()) + known),
                             agreeing_roundings * sum.noise));
}

// Two sequences of sums are tried, and the first to converge is taken. Fading over the whole length
// suits a kink near t. Fading only at the end suits a narrow, smooth peak near t, whose transform
// dies out by itself: that takes a seventh of the nodes.
LogValue invert(const LineTransform& transform, BromwichLine line, double t) {
  const double log_unit = line.abscissa * t + transform.log_scale + std::log(line.step / pi);
  const auto trapezoid_sum = [&](std::span<const double> weights) {
    const Samples& samples = transform.samples(weights.size());
    const auto [sum, noise] = faded_sum(samples, weights, line.step * t / (2 * pi));
    return Sample{sum - 0.5 * samples[0].value, noise};
  };

  // The first fade just leaves the origin of g out of reach.
  int first = 0;
  while (double(fade(first).size()) * line.step * (t - transform.origin) < fade_reach) ++first;
  SumSequence sums{inversion_tolerance, std::exp(transform.log_known - log_unit)}, flat = sums;
  std::vector<double> weights;
  for (int level = first;; level += level == first ? 1 : 2) {
    Sample sum = trapezoid_sum(fade(level));
    if (transform.remainder) sum = sum + transform.remainder(level, sum.noise);
    if (sums.ends_with(sum)) break;
    if (level + 2 > last_level) {
      sums.change *= unconverged_changes;
      break;
    }
    if (transform.remainder || level < first + levels_per_octave) continue;
    const std::size_t unfaded = fade(level).size() - fade(first).size();
    if (flat.ends_with(trapezoid_sum(window(weights, 0, unfaded, first)))) {
      sums = flat;
      break;
    }
  }
  const double error = sums.change + sums.sum.noise;
  const LogValue inverse =
      error == 0 ? LogValue{} : LogValue::of_sum(log_unit, sums.sum.value.real(), error);
  return inverse + LogValue{transform.log_known};
}

Saddle find_saddle(const LogHeight& height, double unit, double lowest) {
  constexpr double usual_index = usual_probes.front() - 0.5;
  const double first_index = std::ceil(lowest / unit);
  Profile profile(height, unit);
  profile.add(usual_index);
  // The first strides land on the usual probes.
  for (double stride = 3; stride < infinity; stride *= 2) {
    if (profile.is_high(profile.add(profile.probes().back().index + stride), 0)) break;
  }
  for (double stride = 3; stride < infinity; stride *= 2) {
    const auto leftmost = profile.probes().front();
    if (leftmost.index == first_index || profile.is_high(leftmost, 0)) break;
    profile.add(std::max(leftmost.index - stride, first_index));
  }
  for (int step = 0; step < max_search_steps && profile.refine();) ++step;

  const auto rarity = [&](const Profile::Probe& probe) {
    return profile.is_high(probe, usual_margin) ? infinity : std::abs(probe.index - usual_index);
  };
  const auto chosen = std::ranges::min(profile.probes(), {}, rarity);
  return {profile.abscissa(chosen.index), profile.lowest()};
}

BromwichLine line_through(const Saddle& saddle, const LogHeight& height, double unit,
                          double lowest) {
  // By Chernoff's bound, a copy one period away weighs at most exp(rise - reach * period), where
  // the height rises by `rise` within `reach` of the line. A flat saddle thus allows a period far
  // shorter than t, and a sharply peaked function costs no more nodes than a broad one.
  const auto is_flat = [&](double reach) {
    const double left = saddle.abscissa - reach, right = saddle.abscissa + reach;
    // The height is steep beside the singularity at `lowest`.
    return left > lowest + reach / 4 && height(left) < saddle.height + flat_margin &&
           height(right) < saddle.height + flat_margin;
  };
  double reach = shortest_flat_reach * unit;
  for (int step = 0; step < max_search_steps && is_flat(2 * reach); ++step) reach *= 2;
  if (reach > shortest_flat_reach * unit) return {saddle.abscissa, 2 * pi * reach / flat_damping};
  // Otherwise the period exceeds 4 t: there are no earlier copies, and later ones are damped.
  return {saddle.abscissa + damping_shift * unit, pi / 2 * unit};
}

}  // namespace firstpassage
