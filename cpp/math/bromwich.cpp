#include "math/bromwich.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>
#include <numeric>

namespace firstpassage {
namespace {

constexpr int max_search_steps = 2200;  // enough to double across all doubles, and to halve back

// Heights are logarithms, so a margin of m costs a factor exp(m) in rounding error.
constexpr double usual_margin = 2;   ///< paid to stay near the usual line, which many times share
constexpr double hiding_margin = 1;  ///< a neighbour this much higher may hide a lower point
constexpr double flat_margin = 8;    ///< the rise within which a saddle counts as flat
constexpr double narrowest_gap = 6;  ///< in units: the height changes little over so few

/// The periodic copies are damped by exp(-this), before the rise of a flat saddle.
constexpr double flat_damping = 42;
/// In units. With a period of 4 / unit, a line this far right damps the copies by exp(-28).
constexpr double damping_shift = 7;
/// In units. A saddle must be flat over more than this for a shorter period to pay.
constexpr double shortest_flat_reach = 16;

/// Heights at the points (index + 1/2) * unit, ascending in the index.
class Profile {
 public:
  struct Sample {
    double index, height;
  };

  Profile(const LogHeight& height, double unit) : height_(height), unit_(unit) {
    samples_.reserve(16);
  }

  double abscissa(double index) const { return (index + 0.5) * unit_; }
  const std::vector<Sample>& samples() const { return samples_; }
  double lowest() const { return lowest_; }

  /// Whether a height exceeds the lowest by more than `margin`, and by more than rounding.
  bool is_high(const Sample& sample, double margin) const {
    return sample.height > lowest_ + margin + 1e-13 * std::abs(lowest_);
  }

  Sample add(double index) {
    const double height = std::isfinite(abscissa(index)) ? height_(abscissa(index)) : infinity;
    const Sample sample{index, std::isfinite(height) ? height : infinity};
    samples_.insert(std::ranges::upper_bound(samples_, index, {}, &Sample::index), sample);
    lowest_ = std::min(lowest_, sample.height);
    return sample;
  }

  /// Halves an interval beside the lowest sample, if it could hide a much lower one.
  bool refine() {
    const auto best = std::ranges::min_element(samples_, {}, &Sample::height);
    const Sample left = best == samples_.begin() ? *best : best[-1];
    const Sample right = best + 1 == samples_.end() ? *best : best[1];
    for (const auto& [side, other] : {std::pair(left, right), std::pair(right, left)}) {
      const double width = std::abs(side.index - best->index);
      const double middle = std::floor(std::midpoint(side.index, best->index));
      if (width <= narrowest_gap || middle == side.index || middle == best->index) continue;
      if (is_high(side, hiding_margin) || width > 4 * std::abs(other.index - best->index)) {
        add(middle);
        return true;
      }
    }
    return false;
  }

 private:
  const LogHeight& height_;
  double unit_, lowest_ = infinity;
  std::vector<Sample> samples_;
};

}  // namespace

double fade(double x) { return x >= 1 ? 0 : 0.5 * std::erfc(11 * (x - 0.5)); }

double short_fade(double x) {
  if (x >= 1) return 0;
  // Term by term in the power series of I0(shape * sqrt(1 - u^2)).
  constexpr double shape = 43;
  const double u = 1 - 2 * x, base = 4 * x * (1 - x);
  double coefficient = 1, power = 1, part = 1 + u, whole = 2, parts = part, wholes = whole;
  for (int k = 1; k < 62; ++k) {
    const double inverse = 1.0 / (2 * k + 1);
    coefficient *= shape * shape / (4 * k * k);
    power *= base;
    part = (u * power + 2 * k * part) * inverse;
    whole *= 2 * k * inverse;
    parts += coefficient * part;
    wholes += coefficient * whole;
  }
  return parts / wholes;
}

std::size_t node_count(int level) {
  constexpr std::array<std::size_t, 3> first{56, 70, 89};
  return first[level % 3] << level / 3;
}

std::span<const double> fade_weights(int level) {
  // A table is made when it is first needed, without a lock that `fork` could leave held.
  static std::array<std::atomic<const std::vector<double>*>, max_fade_level + 1> tables;
  auto& slot = tables.at(level);
  const std::vector<double>* table = slot.load();
  if (!table) {
    auto made = std::make_unique<std::vector<double>>(node_count(level));
    for (std::size_t k = 0; k < made->size(); ++k) {
      (*made)[k] = short_fade(double(k) / double(made->size()));
    }
    if (slot.compare_exchange_strong(table, made.get())) table = made.release();
  }
  return *table;
}

double faded_sum(std::span<const double> terms, int level) {
  const auto weights = fade_weights(level);
  return std::inner_product(weights.begin(), weights.end(), terms.begin(), 0.0);
}

Saddle find_saddle(const LogHeight& height, double unit, double lowest) {
  constexpr double usual_index = usual_probes.front() - 0.5;
  const double first_index = std::ceil(lowest / unit);
  Profile profile(height, unit);
  profile.add(usual_index);
  for (double stride = 3; stride < infinity; stride *= 2) {
    if (profile.is_high(profile.add(profile.samples().back().index + stride), 0)) break;
  }
  for (double stride = 3; stride < infinity; stride *= 2) {
    const auto leftmost = profile.samples().front();
    if (leftmost.index == first_index || profile.is_high(leftmost, 0)) break;
    profile.add(std::max(leftmost.index - stride, first_index));
  }
  for (int step = 0; step < max_search_steps && profile.refine();) ++step;

  const auto rarity = [&](const Profile::Sample& sample) {
    return profile.is_high(sample, usual_margin) ? infinity : std::abs(sample.index - usual_index);
  };
  const auto chosen = std::ranges::min(profile.samples(), {}, rarity);
  return {profile.abscissa(chosen.index), profile.lowest()};
}

BromwichLine line_through(const Saddle& saddle, const LogHeight& height, double unit,
                          double lowest) {
  // By Chernoff's bound, a copy one period away weighs at most exp(rise - reach * period), where
  // the height rises by `rise` within `reach` of the line. A flat saddle thus allows a period far
  // shorter than t, and a sharply peaked function costs no more nodes than a broad one.
  const auto is_flat = [&](double reach) {
    const double left = saddle.abscissa - reach, right = saddle.abscissa + reach;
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
