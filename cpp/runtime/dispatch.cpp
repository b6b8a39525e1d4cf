#include "runtime/dispatch.hpp"

#include <atomic>

#include "runtime/errors.hpp"

#ifndef FIRSTPASSAGE_BASELINE_ONLY
#include <cpuid.h>
#endif

namespace firstpassage::simd {

// The processor is asked directly: under Zig, `__builtin_cpu_supports` found no features at all.
Isa widest_isa() {
#ifndef FIRSTPASSAGE_BASELINE_ONLY
  const auto has = [](unsigned found, unsigned wanted) { return (found & wanted) == wanted; };
  unsigned a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_FMA))
    return Isa::baseline;
  // The registers that the operating system saves: those of AVX, and those of AVX-512 too.
  constexpr unsigned avx_state = 0x6, avx512_state = 0xE6;
  unsigned saved;
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) && has(b, bit_AVX2) && has(saved, avx_state)) {
    const bool avx512 =
        has(b, bit_AVX512F | bit_AVX512CD | bit_AVX512DQ) && has(saved, avx512_state);
    return avx512 ? Isa::avx512 : Isa::avx2;
  }
#endif
  return Isa::baseline;
}

namespace {
std::atomic<Isa> active = widest_isa();
}

Isa active_isa() { return active.load(std::memory_order_relaxed); }

void set_active_isa(Isa isa) {
  if (isa > widest_isa()) throw InputError("this processor lacks that instruction set");
  active = isa;
}

}  // namespace firstpassage::simd
