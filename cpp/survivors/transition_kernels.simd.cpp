#include "survivors/transition_kernels.hpp"

#include <numbers>

#include "math/mills.hpp"
#include "math/simd_exp.hpp"

namespace firstpassage::survivors {
namespace {

using namespace simd;

/// The truncation of an image is judged by so many of its last terms.
constexpr std::size_t checked_terms = 2;
/// Above this x, 1 - exp(-x) loses at most a digit, and is faster than expm1.
constexpr double cancelling_exposure = 0.1;
/// Exponents are kept inside the range of normal doubles.
constexpr double largest_exponent = 700;

constexpr std::size_t vectors = gauss_panel::order / width;
using Vectors = std::array<Real, vectors>;

/// Calls `body(v, first node of vector v)`, unrolled so that the vectors' steps overlap.
template <class Body>
FIRSTPASSAGE_INLINE void over_cell(Body body) {
#pragma GCC unroll 8
  for (std::size_t v = 0; v < vectors; ++v) body(v, v * width);
}

FIRSTPASSAGE_INLINE Real bounded_exp(Real x) {
  const auto [numerator, denominator, power] =
      exp_fraction(clip(x, Real(-largest_exponent), Real(largest_exponent)));
  return numerator / denominator * power;
}

}  // namespace

template <Isa isa>
CellSum TransitionKernels<isa>::sum(const Cell& cell, const Envelope& envelope,
                                    const Shares& shares, double log_scale) {
  Real sum = 0.0, inherited = 0.0, own = 0.0;
  for (std::size_t j = 0; j < gauss_panel::order; j += width) {
    const Real exponent =
        (load(&cell.logs[j]) - log_scale) + envelope.exponent(load(&cell.offsets[j]));
    const Real mass = load(&cell.weights[j]) * bounded_exp(exponent);
    const Real term = mass * load(&shares.values[j]);
    sum += term;
    inherited = fma(term, load(&cell.errors[j]), inherited);
    own = fma(mass, load(&shares.noises[j]), own);
  }
  const double rise =
      cell.logs.back() - cell.logs.front() +
      (envelope.exponent(cell.offsets.back()) - envelope.exponent(cell.offsets.front()));
  return {log_scale, reduce_add(sum), reduce_add(inherited), reduce_add(own), std::abs(rise)};
}

template <Isa isa>
void TransitionKernels<isa>::clear_bridges(const Cell& cell, double rate, Shares& shares) {
  const bool is_far = rate * (cell.anchor + cell.offsets.front()) > cancelling_exposure;
  for (std::size_t j = 0; j < gauss_panel::order; j += width) {
    const Real exposure = rate * (cell.anchor + load(&cell.offsets[j]));
    const Real clear =
        is_far ? 1 - bounded_exp(-exposure) : -expm1(-min(exposure, Real(largest_exponent)));
    clear.store_unaligned(&shares.values[j]);
    Real(0.0).store_unaligned(&shares.noises[j]);
  }
}

template <Isa isa>
void TransitionKernels<isa>::expand(const ImageSeries& series, ImageSources& sources) {
  for (std::size_t n = 0; n < series.size(); ++n) {
    Vectors values;
    values.fill(0.0);
    for (std::size_t k = ImageSeries::degree(n) + 1; k-- > 0;) {
      const Real coefficient = series.coefficient(n, k);
      over_cell([&](auto v, auto j) {
        values[v] = fma(values[v], load(&sources.distances[j]), coefficient);
      });
    }
    over_cell([&](auto v, auto j) { values[v].store_unaligned(&sources.terms[n][j]); });
  }
}

// The recurrence for the H_n is unstable upwards: an error in H_1 grows like u^(n - 1) / (n - 1)!.
// That is harmless while the coefficients fall faster, and it is added to the error.
template <Isa isa>
void TransitionKernels<isa>::add_image(const ImageSeries& series, const ImageSources& sources,
                                       double y, const ImageSeries::Terms& at_y,
                                       const Shares& before, Shares& shares) {
  Vectors u, earlier, here, growth, sum, size, last;
  over_cell([&](auto v, auto j) {
    u[v] = load(&sources.distances[j]) + y;
    earlier[v] = 1.0, sum[v] = at_y[0], size[v] = 1.0, last[v] = 0.0;
    growth[v] = here[v] = std::numbers::sqrt2 * mills_ratio(u[v] * (1 / std::numbers::sqrt2));
  });
  for (std::size_t n = 1; n < series.size(); ++n) {
    Vectors coefficient;
    coefficient.fill(at_y[n]);
    for (std::size_t k = 1; k <= n; ++k) {
      const Real factor = at_y[n - k];
      over_cell([&](auto v, auto j) {
        coefficient[v] = fma(load(&sources.terms[k][j]), factor, coefficient[v]);
      });
    }
    const double inverse = 1 / double(n), is_checked = n + checked_terms >= series.size();
    over_cell([&](auto v, auto) {
      const Real term = coefficient[v] * here[v], ratio = u[v] * inverse;
      sum[v] += term;
      last[v] = fma(abs(term), Real(is_checked), last[v]);
      size[v] = fma(abs(coefficient[v]), growth[v], size[v]);
      earlier[v] = std::exchange(here[v], fnma(ratio, here[v], 2 * inverse * earlier[v]));
      growth[v] = fma(growth[v], ratio, abs(here[v]));
    });
  }
  for (std::size_t v = 0, j = 0; v < vectors; ++v, j += width) {
    const Real x = load(&sources.distances[j]), factor = bounded_exp(series.exponent(x, y) - x * y);
    fma(factor, sum[v], load(&before.values[j])).store_unaligned(&shares.values[j]);
    fma(factor, last[v] + 2 * epsilon * size[v], load(&before.noises[j]))
        .store_unaligned(&shares.noises[j]);
  }
}

template struct TransitionKernels<target>;

}  // namespace firstpassage::survivors
