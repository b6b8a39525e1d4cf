#include "runtime/dispatch.hpp"

#include <atomic>

#include "runtime/errors.hpp"

namespace firstpassage::simd {

Isa widest_isa() {
#ifndef FIRSTPASSAGE_BASELINE_ONLY
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
                        __builtin_cpu_supports("avx512dq");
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
