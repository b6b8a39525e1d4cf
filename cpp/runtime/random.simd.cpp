#include "runtime/simd_random.hpp"

namespace firstpassage {
namespace {

using namespace simd;

/// Counter k gives draws 2k and 2k + 1.
template <class Transform>
void fill(Seed seed, std::uint64_t first, std::span<double> out, Transform transform) {
  constexpr std::size_t counters = 128;
  std::uint64_t bits[2][counters];
  double draws[2 * counters];
  for (std::size_t done = 0; done < out.size();) {
    const std::uint64_t position = first + done;
    const std::size_t skipped = position % 2;
    const std::size_t count = std::min(2 * counters - skipped, out.size() - done);
    // Two short loops overlap their iterations better than one long one.
    for (std::size_t k = 0; 2 * k < skipped + count; k += width) {
      const BitsPair pair = random_bits(seed, count_from(position / 2 + k), Bits(0));
      pair[0].store_unaligned(bits[0] + k);
      pair[1].store_unaligned(bits[1] + k);
    }
    for (std::size_t k = 0; 2 * k < skipped + count; k += width) {
      const RealPair pair = transform(BitsPair{load(bits[0] + k), load(bits[1] + k)});
      zip_lo(pair[0], pair[1]).store_unaligned(draws + 2 * k);
      zip_hi(pair[0], pair[1]).store_unaligned(draws + 2 * k + width);
    }
    std::copy_n(draws + skipped, count, out.data() + done);
    done += count;
  }
}

}  // namespace

template <Isa isa>
void RandomKernels<isa>::fill_uniform(Seed seed, std::uint64_t first, std::span<double> out) {
  fill(seed, first, out,
       [](const BitsPair& bits) { return RealPair{to_uniform(bits[0]), to_uniform(bits[1])}; });
}

template <Isa isa>
void RandomKernels<isa>::fill_normal(Seed seed, std::uint64_t first, std::span<double> out) {
  fill(seed, first, out, [](const BitsPair& bits) { return to_normals(bits); });
}

template struct RandomKernels<target>;

}  // namespace firstpassage
