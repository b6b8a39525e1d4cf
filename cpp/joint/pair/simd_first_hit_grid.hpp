#pragma once

// The quick way to integrate over the first hit. For *.simd.cpp files only.
//
// In the variables s and x, the wedge kernel is needed once for each row of a grid, and for most
// models the integrand is one smooth hill. The trapezoid rule then converges geometrically, and
// its own sub-grids show whether it has.

#include <optional>
#include <vector>

#include "joint/pair/first_hit.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

class FirstHitGrid {
 public:
  /// For first hits up to `end`, with the survivor's fate decided at `time` >= `end`.
  FirstHitGrid(const joint::FirstHit& hit, double end, double time)
      : hit_(hit), end_(end), time_(time) {
    const double distance = hit.first.distance, drift = hit.first.drift;
    const double rarity = distance * distance / (2 * end);
    lag_scale_ = 1 / (1 + rarity + drift * drift * end / 2);
    const double deviation = hit.spread * std::sqrt(end), mean = hit.offset + hit.slope * end;
    x_scale_ = hit.reach / end * deviation / (2 + 2 * std::max(-mean / deviation, 0.0));

    const double earliest = joint::time_at_score(hit.first, widest_score);
    const double x_limit = hit.reach * (std::abs(hit.offset) / earliest + std::abs(hit.slope) +
                                        widest_score * hit.spread / std::sqrt(earliest));
    whole_ = {{start, std::log(end / earliest / lag_scale_) + 1},
              {start, std::log(x_limit / x_scale_) + 1}};
  }

  /// The integral of the first hit's density times `fate(distance, wait)`, a probability; or
  /// nothing, if the grid cannot vouch for it.
  template <class Fate>
  std::optional<double> integrate(Fate fate) const {
    if (!whole_.lags.manageable() || !whole_.xs.manageable()) return {};
    const Sums survey = sum(whole_, survey_step, fate);
    if (!(survey.total > smallest_total)) return {};
    const Window window{trim(survey.by_lag, survey.total), trim(survey.by_x, survey.total)};
    for (const double step : {0.11, 0.07, 0.045}) {
      const Sums sums = sum(window, step, fate);
      const double edges =
          sums.by_lag.front() + sums.by_lag.back() + sums.by_x.front() + sums.by_x.back();
      if (!(edges < edge_share * sums.total) || sums.doubt > hopeless * sums.total) break;
      if (sums.doubt < agreement * sums.total) return sums.total;
    }
    return {};
  }

 private:
  static constexpr double widest_score = 35, smallest_total = 1e-200;
  static constexpr double start = -3.5, survey_step = 0.5, edge_share = 1e-12;
  /// Bounds on the error at twice the step. Halving the step about squares the error.
  static constexpr double agreement = 1e-8, hopeless = 0.05;

  struct Range {
    double low, high;

    bool manageable() const { return high > 0 && high < 30; }
    std::size_t points(double step) const { return std::size_t((high - low) / step) + 2; }
  };
  struct Window {
    Range lags, xs;
  };
  struct Sums {
    std::vector<double> by_lag, by_x;
    double total, doubt;
  };

  /// exp(v - exp(-v)) and its derivative: a logarithmic scale that hurries to zero below 1.
  static std::array<double, 2> stretch(double v) {
    const double fall = std::exp(-v), value = std::exp(v - fall);
    return {value, value * (1 + fall)};
  }

  static Range trim(const std::vector<double>& sums, double total) {
    std::size_t first = 0, last = sums.size() - 1;
    while (sums[first + 1] < edge_share / 10 * total && first + 1 < last) ++first;
    while (sums[last - 1] < edge_share / 10 * total && first + 1 < last) --last;
    return {start + double(first) * survey_step, start + double(last) * survey_step};
  }

  /// What depends on s alone, for a vector of columns. The lag is (end - s) / s.
  struct Columns {
    Real wait, distance_per_x, mean, per_deviation, log_weight, sum;
  };

  Columns columns_at(Real v, double step) const {
    const Real fall = exp(-v), lag = lag_scale_ * exp(v - fall), s = end_ / (1 + lag);
    const Real score = (hit_.first.distance + hit_.first.drift * s) / sqrt(s);
    const Real measure = step * lag * (1 + fall) / (1 + lag);  // ds / s
    const double scale = hit_.first.distance / (2 * pi * hit_.spread * hit_.reach);
    return {.wait = (time_ - end_) + s * lag,
            .distance_per_x = s / hit_.reach,
            .mean = hit_.offset + hit_.slope * s,
            .per_deviation = 1 / (hit_.spread * sqrt(s)),
            .log_weight = log(scale * measure) - 0.5 * score * score,
            .sum = 0.0};
  }

  template <class Fate>
  Sums sum(const Window& window, double step, Fate& fate) const {
    // Whole vectors of the widest kind, so that all instruction sets use one grid.
    const std::size_t count = (window.lags.points(step) + 7) / 8 * 8;
    std::array<double, width> index, parity;
    for (std::size_t lane = 0; lane < width; ++lane) {
      index[lane] = double(lane);
      parity[lane] = lane % 2 == 0 ? 1 : -1;
    }
    std::vector<Columns> columns;
    for (std::size_t k = 0; k < count; k += width) {
      columns.push_back(
          columns_at(window.lags.low + step * (load(index.data()) + double(k)), step));
    }

    Sums sums{std::vector<double>(count), {}, 0, 0};
    std::array<Real, 2> by_parity{0.0, 0.0};
    for (std::size_t row = 0; row < window.xs.points(step); ++row) {
      const auto [value, slope] = stretch(window.xs.low + step * double(row));
      const double x = x_scale_ * value;
      const double log_row = hit_.wedge.kernel().log_clear(x) + std::log(step * x_scale_ * slope);
      Real along = 0.0;
      for (Columns& c : columns) {
        const Real y = x * c.distance_per_x, z = (y - c.mean) * c.per_deviation;
        const Real log_density = log_row + c.log_weight - 0.5 * z * z;
        if (all(log_density < -708.0)) continue;
        const Real term = exp(log_density) * fate(y, c.wait);
        c.sum += term;
        along += term;
      }
      by_parity[row % 2] += along;
      sums.by_x.push_back(reduce_add(along));
    }
    for (std::size_t k = 0; k < count; k += width) {
      columns[k / width].sum.store_unaligned(&sums.by_lag[k]);
    }

    // Alternating signs along the rows, the columns and the diagonals give the coarser errors.
    const Real both = by_parity[0] + by_parity[1], difference = by_parity[0] - by_parity[1];
    const Real sign = load(parity.data());
    sums.total = reduce_add(both);
    sums.doubt = std::abs(reduce_add(difference)) + std::abs(reduce_add(sign * both)) +
                 std::abs(reduce_add(sign * difference));
    return sums;
  }

  const joint::FirstHit& hit_;
  double end_, time_, lag_scale_, x_scale_;
  Window whole_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
