#pragma once

// Normals by scenario and name. For *.simd.cpp files only.
//
// A counter's index is a scenario and a name or factor; its position says which draw this is. Each
// counter gives a pair of normals.

#include <vector>

#include "runtime/simd_random.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

inline constexpr int scenario_bits = 40;

FIRSTPASSAGE_INLINE Bits counter_index(Bits scenario, Bits member) {
  return scenario | (member << scenario_bits);
}

template <class Word>
FIRSTPASSAGE_INLINE Word scenario_of(Word index) {
  return index & Word((std::uint64_t{1} << scenario_bits) - 1);
}

template <class Word>
FIRSTPASSAGE_INLINE Word name_of(Word index) {
  return index >> scenario_bits;
}

/// `random_normals` as a call, which is compiled once. Only the hottest loops gain by inlining it.
[[gnu::noinline]] inline RealPair normal_pair(Seed seed, Bits index, Bits position) {
  return random_normals(seed, index, position);
}

/// Grows an array to hold `count` elements and the overhang of the widest vector.
template <class T>
void make_room(std::vector<T>& array, std::size_t count) {
  if (array.size() < count + 8) array.resize(count + count / 2 + 8);
}

/// The pairs of normals for a list of counters, made ahead of the work that uses them: short loops
/// overlap their iterations, and one long loop would wait on each step in turn.
class NormalPairs {
 public:
  /// `counter(slot)` gives the index and position of the vector that begins at `slot`.
  template <class Counter>
  void draw(Seed seed, std::size_t count, Counter counter) {
    make_room(bits_, 2 * (count + width));
    make_room(normals_, 2 * (count + width));
    std::uint64_t* const bits = bits_.data();
    for (std::size_t slot = 0; slot < count; slot += width) {
      const auto [index, position] = counter(slot);
      const BitsPair pair = random_bits(seed, index, position);
      pair[0].store_unaligned(bits + 2 * slot);
      pair[1].store_unaligned(bits + 2 * slot + width);
    }
    transform_bits(count);
  }

  /// One name's pair at position 0, for a run of scenarios.
  void draw(Seed seed, std::uint64_t first, std::size_t scenarios, std::size_t name) {
    draw(seed, scenarios, [=](std::size_t slot) {
      return BitsPair{counter_index(count_from(first + slot), name), 0};
    });
  }

  /// Single normals: the first of pair k is at `data()[offset(k)]`, the second `width` further on.
  const double* data() const { return normals_.data(); }
  static std::size_t offset(std::size_t k) { return k + k / width * width; }

  FIRSTPASSAGE_INLINE Real normal(int half, std::size_t slot) const {
    return load(&normals_[2 * slot + half * width]);
  }

  /// The random bits that the normals did not use: the lowest `spare` of each lane.
  static constexpr int spare = 24;
  FIRSTPASSAGE_INLINE Bits spare_bits(std::size_t slot) const {
    return (load(&bits_[2 * slot]) & Bits(0xFFF)) | (load(&bits_[2 * slot + width]) << 12);
  }

 private:
  [[gnu::noinline]] void transform_bits(std::size_t count) {
    const std::uint64_t* const bits = bits_.data();
    double* const normals = normals_.data();
    for (std::size_t slot = 0; slot < count; slot += width) {
      to_radius(load(bits + 2 * slot)).store_unaligned(normals + 2 * slot);
    }
    for (std::size_t slot = 0; slot < count; slot += width) {
      const RealPair pair = to_circle(load(bits + 2 * slot + width), load(normals + 2 * slot));
      pair[0].store_unaligned(normals + 2 * slot);
      pair[1].store_unaligned(normals + 2 * slot + width);
    }
  }

  std::vector<std::uint64_t> bits_;
  std::vector<double> normals_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
