#pragma once

// Vectors of the instruction set being compiled. For *.simd.cpp files only.
//
// A lane's result must never depend on its neighbours: that is what makes results independent of
// how work is split. Branching on `any` or `all` to skip work is fine.

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <xsimd/xsimd.hpp>

#include "runtime/dispatch.hpp"

#ifndef FIRSTPASSAGE_TARGET
#error "only *.simd.cpp files may use vectors"
#endif

#define FIRSTPASSAGE_INLINE [[gnu::always_inline]] inline

namespace firstpassage::simd {
// A namespace for each instruction set keeps their inline functions apart at link time.
inline namespace FIRSTPASSAGE_TARGET {

inline constexpr Isa target = Isa::FIRSTPASSAGE_TARGET;

using Real = xsimd::batch<double>;
using Bits = xsimd::batch<std::uint64_t>;
using Mask = Real::batch_bool_type;

inline constexpr std::size_t width = Real::size;

template <class T>
FIRSTPASSAGE_INLINE xsimd::batch<T> load(const T* source) {
  return xsimd::batch<T>::load_unaligned(source);
}

template <class T>
FIRSTPASSAGE_INLINE std::array<T, width> to_array(xsimd::batch<T> values) {
  std::array<T, width> lanes;
  values.store_unaligned(lanes.data());
  return lanes;
}

/// By scalar loads: the gather instruction is several times slower under recent Intel microcode.
template <class T>
FIRSTPASSAGE_INLINE xsimd::batch<T> gather(const T* table, Bits index) {
  const auto at = to_array(index);
  return [&]<std::size_t... lane>(std::index_sequence<lane...>) __attribute__((always_inline)) {
    return xsimd::batch<T>(table[at[lane]]...);
  }(std::make_index_sequence<width>());
}

FIRSTPASSAGE_INLINE Bits as_bits(Real x) { return xsimd::bitwise_cast<std::uint64_t>(x); }
FIRSTPASSAGE_INLINE Real as_real(Bits x) { return xsimd::bitwise_cast<double>(x); }
FIRSTPASSAGE_INLINE Mask as_mask(Bits::batch_bool_type x) {
  return xsimd::batch_bool_cast<double>(x);
}

/// first, first + 1, ... across the lanes.
FIRSTPASSAGE_INLINE Bits count_from(std::uint64_t first) {
  static constexpr std::uint64_t offsets[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(offsets) + first;
}

/// The full product of the low 32 bits of each lane, which xsimd does not offer.
FIRSTPASSAGE_INLINE Bits multiply_low_halves(Bits a, Bits b) {
#if defined(__AVX512F__)
  return _mm512_maskz_mul_epu32(0xFF, a, b);
#elif defined(__AVX2__)
  return _mm256_mul_epu32(a, b);
#elif defined(__SSE2__)
  return _mm_mul_epu32(a, b);
#else
  return vmull_u32(vmovn_u64(a), vmovn_u64(b));
#endif
}

/// Moves the chosen lanes to the front, in order; the rest are unspecified.
FIRSTPASSAGE_INLINE Real compress(Real x, Mask chosen) {
#if defined(__AVX512F__)
  return xsimd::compress(x, chosen);
#elif defined(__AVX2__)
  // xsimd builds this permutation lane by lane; a table is several times faster.
  static constexpr auto permutations = [] {
    std::array<std::array<std::uint32_t, 8>, 16> table{};
    for (unsigned mask = 0; mask < 16; ++mask) {
      for (unsigned half = 0, kept = 0; half < 8; ++half) {
        if (mask >> (half / 2) & 1) table[mask][kept++] = half;
      }
    }
    return table;
  }();
  const auto permutation = load(permutations[chosen.mask()].data());
  return _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(x), permutation));
#else
  return select(chosen, x, zip_hi(x, x));
#endif
}

FIRSTPASSAGE_INLINE Bits compress(Bits x, Mask chosen) {
  return as_bits(compress(as_real(x), chosen));
}

/// One vector's worth of positions in arrays that need not be a whole number of vectors long.
struct Lanes {
  std::size_t first, count;

  /// Lanes past the end repeat the last element, so they hold valid input.
  template <class T>
  FIRSTPASSAGE_INLINE xsimd::batch<T> load(const T* array) const {
    if (count == width) [[likely]] {
      return simd::load(array + first);
    }
    T padded[width];
    for (std::size_t i = 0; i < width; ++i) padded[i] = array[first + std::min(i, count - 1)];
    return simd::load(padded);
  }

  template <class T>
  FIRSTPASSAGE_INLINE void store(T* array, xsimd::batch<T> values) const {
    if (count == width) [[likely]] {
      return values.store_unaligned(array + first);
    }
    T padded[width];
    values.store_unaligned(padded);
    std::copy_n(padded, count, array + first);
  }

  FIRSTPASSAGE_INLINE Mask in_range() const { return as_mask(count_from(0) < Bits(count)); }
};

template <class Body>
FIRSTPASSAGE_INLINE void for_each_vector(std::size_t count, Body&& body) {
  for (std::size_t first = 0; first < count; first += width) {
    body(Lanes{first, std::min(width, count - first)});
  }
}

/// Calls `body(lane)` for each chosen lane.
template <class Body>
FIRSTPASSAGE_INLINE void for_each_lane(Mask chosen, Body body) {
  for (auto bits = chosen.mask(); bits != 0; bits &= bits - 1) body(std::countr_zero(bits));
}

/// Coefficients run from the constant term up.
template <std::size_t N>
FIRSTPASSAGE_INLINE Real polynomial(Real x, const std::array<double, N>& coefficients) {
  Real sum = coefficients[N - 1];
#pragma GCC unroll 32
  for (std::size_t k = N - 1; k > 0; --k) sum = fma(sum, x, Real(coefficients[k - 1]));
  return sum;
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
