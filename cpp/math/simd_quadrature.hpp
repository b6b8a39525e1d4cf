#pragma once

// Adaptive Clenshaw-Curtis quadrature of functions on vectors. For *.simd.cpp files only.
//
// Use it where the integrand is itself a SIMD kernel: its 32 nodes fill whole vectors, and nothing
// is allocated or called indirectly. Elsewhere use closed_quadrature.hpp or log_quadrature.hpp.

#include <cmath>
#include <span>
#include <utility>

#include "math/adaptive_panels.hpp"
#include "math/clenshaw_curtis.hpp"
#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// Whether the integrand may behave like a fractional power at the lower limit.
enum class LowerEnd { smooth, singular };

namespace quadrature_detail {

using Rule = ClenshawCurtis<31>;
using Row = Rule::Row;
inline constexpr std::size_t points = Rule::points, checked_terms = Rule::checked_terms;
inline constexpr std::size_t max_panels = 250;

inline const Rule& rule() {
  static const Rule instance = [] {
    Rule made;
    made.nodes[0] = 1e-20;  // just off zero, where a singular integrand need not be defined
    return made;
  }();
  return instance;
}

struct Panel {
  double low, high;
  bool graded;  ///< integrated in the fourth root of x - low, which tames a power
  double value, error;
};

template <class Function>
Panel measure(Function& f, double low, double high, bool graded) {
  const Rule& nested = rule();
  Real value = 0.0;
  std::array<Real, checked_terms> terms;
  terms.fill(0.0);
  for (std::size_t j = 0; j < points; j += width) {
    const Real w = load(&nested.nodes[j]), cube = w * w * w;
    const Real sample =
        f(low + (high - low) * (graded ? cube * w : w)) * (graded ? 4 * cube : Real(1.0));
    value = fma(sample, load(&nested.weights[j]), value);
    for (std::size_t k = 0; k < checked_terms; ++k) {
      terms[k] = fma(sample, load(&nested.last_terms[k][j]), terms[k]);
    }
  }
  double error = 0;
  for (const Real& term : terms) error += std::abs(reduce_add(term)) / checked_terms;
  return {low, high, graded, (high - low) * reduce_add(value), (high - low) * error};
}

}  // namespace quadrature_detail

/// Turns a function of one double into a function of vectors.
template <class Function>
auto lane_by_lane(Function f) {
  return [f](Real x) {
    auto lanes = to_array(x);
    for (double& lane : lanes) lane = f(lane);
    return load(lanes.data());
  };
}

/// The integral of `f` from the first of `cuts` to the last. The tolerance bounds the error of the
/// interpolant, which for a smooth integrand is far above that of the integral.
template <class Function>
double integrate(Function f, std::span<const double> cuts, LowerEnd end, Tolerance tolerance) {
  using namespace quadrature_detail;
  std::array<Panel, max_panels> panels;
  std::size_t count = 0;
  for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
    if (cuts[i] >= cuts[i + 1]) continue;
    panels[count] = measure(f, cuts[i], cuts[i + 1], count == 0 && end == LowerEnd::singular);
    ++count;
  }
  return sum_adaptively(panels, count, tolerance, [&](const Panel& old) {
    const double middle = old.low + (old.high - old.low) * (old.graded ? 0.125 : 0.5);
    return std::pair{measure(f, old.low, middle, old.graded), measure(f, middle, old.high, false)};
  });
}

/// The logarithm of the integral of exp(log_f), for a function with a single peak that may be
/// anywhere in the range, and of any width and height.
///
/// If the peak is below `negligible`, the result is good to about 1% of the shortfall only. That
/// is enough to lead an enclosing integral to its own peak.
template <class Function>
double log_integrate_peak(Function log_f, double low, double high, LowerEnd end, double tolerance,
                          double negligible) {
  using namespace quadrature_detail;
  constexpr double log_dynamic_range = 31;
  constexpr std::size_t resolved = 5;
  const double lower_limit = low;
  for (int zoom = 0; zoom < 1000; ++zoom) {
    const double origin = low, cell = (high - low) / points;
    Row at, samples;
    for (std::size_t j = 0; j < points; ++j) at[j] = origin + (double(j) + 0.5) * cell;
    for (std::size_t j = 0; j < points; j += width)
      log_f(load(&at[j])).store_unaligned(&samples[j]);
    if (std::ranges::any_of(samples, [](double sample) { return !(sample < infinity); })) break;
    const std::size_t top = std::ranges::max_element(samples) - samples.begin();
    const double peak = samples[top], noise = 64 * epsilon * std::abs(peak);
    if (peak == -infinity) return peak;

    const double level = peak - log_dynamic_range - noise - 0.01 * std::max(negligible - peak, 0.0);
    std::size_t first = 0, last = points - 1;
    while (samples[first] < level) ++first;
    while (samples[last] < level) --last;
    if (first > 0) low = at[first - 1];
    if (last + 1 < points) high = at[last + 1];
    if (last - first + 1 < resolved) continue;

    if (peak < negligible || noise > 1) return peak + std::log(cell);
    // A cut near the lower end would leave the second panel beside the singularity.
    const double cut = std::max(at[top], low + (high - low) / 8);
    // No rule can do better than the rounding of the values and of the nodes allows.
    const double blur = 64 * epsilon * std::max(std::abs(low), std::abs(high)) / (high - low);
    const double integral =
        integrate([&](Real x) { return exp(log_f(x) - peak); }, std::array{low, cut, high},
                  low == lower_limit ? end : LowerEnd::smooth, {tolerance + noise + blur});
    return peak + std::log(integral);
  }
  throw ConvergenceError(message("the peak of an integrand was lost between ", low, " and ", high));
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
