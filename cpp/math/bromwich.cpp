#include "math/bromwich.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace firstpassage {
namespace {

constexpr int tabulated_levels = 13;
constexpr int max_search_steps = 2200;  // enough to double across all doubles, and to halve back

std::vector<double> fade_table(int level) {
  std::vector<double> table(node_count(level));
  for (std::size_t k = 0; k < table.size(); ++k)
    table[k] = short_fade(double(k) / double(table.size()));
  return table;
}

/// Heights at the points (index + 1/2) * unit, ascending in the index.
class Profile {
 public:
  struct Sample {
    double index, height;
  };

  Profile(const LogHeight& height, double unit) : height_(height), unit_(unit) {}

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
      if (width <= 6 || middle == side.index || middle == best->index) continue;
      if (is_high(side, 1) || width > 4 * std::abs(other.index - best->index)) {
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

double faded_sum(std::span<const double> terms, int level) {
  static const auto tables = [] {
    std::array<std::vector<double>, tabulated_levels> all;
    for (int i = 0; i < tabulated_levels; ++i) all[i] = fade_table(i);
    return all;
  }();
  const auto sum = [&](const std::vector<double>& table) {
    return std::inner_product(table.begin(), table.end(), terms.begin(), 0.0);
  };
  return level < tabulated_levels ? sum(tables[level]) : sum(fade_table(level));
}

Saddle find_saddle(const LogHeight& height, double unit, double lowest) {
  constexpr double usual_index = 1;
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
    return profile.is_high(sample, 2) ? infinity : std::abs(sample.index - usual_index);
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
    return left > lowest + reach / 4 && height(left) < saddle.height + 8 &&
           height(right) < saddle.height + 8;
  };
  double reach = 16 * unit;
  for (int step = 0; step < max_search_steps && is_flat(2 * reach); ++step) reach *= 2;
  if (reach > 16 * unit) return {saddle.abscissa, 2 * pi * reach / 42};
  // Otherwise the period exceeds 4 t: there are no earlier copies, and later ones are damped.
  return {saddle.abscissa + 7 * unit, pi / 2 * unit};
}

}  // namespace firstpassage
