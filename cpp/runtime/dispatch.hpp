#pragma once

// Run-time choice of the instruction set.
//
// A header declares `template <simd::Isa> struct Kernels` with static functions. A *.simd.cpp file
// defines them and ends with `template struct Kernels<simd::target>;`. Callers write
// `simd::dispatch([&](auto isa) { Kernels<isa>::run(...); })`.

#include <type_traits>

namespace firstpassage::simd {

/// `baseline` is what every processor of the family has: SSE2 or NEON.
enum class Isa { baseline, avx2, avx512 };

Isa widest_isa();
Isa active_isa();
void set_active_isa(Isa isa);

template <class Function>
decltype(auto) dispatch(Function&& function) {
#ifndef FIRSTPASSAGE_BASELINE_ONLY
  const Isa isa = active_isa();
  if (isa == Isa::avx512) return function(std::integral_constant<Isa, Isa::avx512>{});
  if (isa == Isa::avx2) return function(std::integral_constant<Isa, Isa::avx2>{});
#endif
  return function(std::integral_constant<Isa, Isa::baseline>{});
}

}  // namespace firstpassage::simd
