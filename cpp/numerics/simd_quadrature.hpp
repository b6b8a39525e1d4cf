#pragma once

// Adaptive Clenshaw-Curtis quadrature of functions on vectors. For *.simd.cpp files only.
//
// The rule includes the ends of each panel, so that a step cannot hide between the last node and
// the end, as it can from a Gauss rule.

#include <cmath>
#include <span>

#include "numerics/constants.hpp"
#include "numerics/errors.hpp"
#include "numerics/simd.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

struct Tolerance {
  double relative, absolute = 0;
};

/// Whether the integrand may behave like a fractional power at the lower limit.
enum class LowerEnd { smooth, singular };

namespace quadrature_detail {

inline constexpr std::size_t points = 32, checked_terms = 4, max_panels = 250;
using Row = std::array<double, points>;

/// On [0, 1]. Each of `last_terms` gives one of the interpolant's last Chebyshev coefficients.
struct Rule {
  Row nodes, weights;
  std::array<Row, checked_terms> last_terms;

  Rule() {
    constexpr std::size_t degree = points - 1;
    for (std::size_t j = 0; j < points; ++j) {
      const auto share = [&](std::size_t k) {
        const double ends = (j % degree == 0 ? 0.5 : 1) * (k % degree == 0 ? 0.5 : 1);
        return ends * 2 / degree * std::cos(pi * double(k * j % (2 * degree)) / degree);
      };
      // Just off zero, where a singular integrand need not be defined.
      nodes[j] = j == 0 ? 1e-20 : std::pow(std::sin(pi / 2 * double(j) / degree), 2);
      weights[j] = 0;
      for (std::size_t k = 0; k < points; k += 2) weights[j] += share(k) / (1 - double(k * k));
      for (std::size_t k = 0; k < checked_terms; ++k) last_terms[k][j] = share(degree - k);
    }
  }
};

inline const Rule& rule() {
  static const Rule instance;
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
  for (;; ++count) {
    double value = 0, error = 0;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < count; ++i) {
      value += panels[i].value;
      error += panels[i].error;
      if (panels[i].error > panels[worst].error) worst = i;
    }
    if (error <= tolerance.absolute + tolerance.relative * std::abs(value)) return value;
    if (count == max_panels || std::isnan(error)) {
      throw ConvergenceError(
          message("an integral stalled at ", value, " with an error of ", error));
    }
    const Panel old = panels[worst];
    const double middle = old.low + (old.high - old.low) * (old.graded ? 0.125 : 0.5);
    panels[worst] = measure(f, old.low, middle, old.graded);
    panels[count] = measure(f, middle, old.high, false);
  }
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
