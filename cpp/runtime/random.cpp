#include "runtime/random.hpp"

namespace firstpassage {

void fill_uniform(Seed seed, std::uint64_t first, std::span<double> out) {
  simd::dispatch([&](auto isa) { RandomKernels<isa>::fill_uniform(seed, first, out); });
}

void fill_normal(Seed seed, std::uint64_t first, std::span<double> out) {
  simd::dispatch([&](auto isa) { RandomKernels<isa>::fill_normal(seed, first, out); });
}

}  // namespace firstpassage
