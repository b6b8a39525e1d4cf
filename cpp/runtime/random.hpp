#pragma once

// Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
//
// A draw is a pure function of a seed and a 128-bit counter. With the scenario in the counter, any
// thread or machine can make any scenario's draws, in any order.

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>

#include "runtime/constants.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage {

struct Seed {
  std::uint64_t key;

  /// An unrelated seed for each use, so that samplers given one seed share no draws.
  constexpr Seed derive(std::string_view purpose) const {
    std::uint64_t hash = key;
    for (const char letter : purpose) {
      hash = (hash ^ (hash >> 29) ^ static_cast<unsigned char>(letter)) * 0x9E3779B97F4A7C15;
    }
    return {hash};
  }
};

constexpr std::uint64_t multiply_low_halves(std::uint64_t a, std::uint64_t b) {
  return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
}

/// 128 random bits for the counter (index, position).
///
/// `Word` is a 64-bit integer or a vector of them. Each of Philox's 32-bit words sits in the low
/// half of one; the high halves hold rubbish that the multiplication ignores.
template <class Word, class Multiply>
[[gnu::always_inline]] inline std::array<Word, 2> philox(Seed seed, Word index, Word position,
                                                         Multiply multiply) {
  Word x0 = index, x1 = index >> 32, x2 = position, x3 = position >> 32;
  std::uint64_t key0 = seed.key, key1 = seed.key >> 32;
#pragma GCC unroll 10
  for (int round = 0; round < 10; ++round) {
    const Word product0 = multiply(x0, Word(0xD2511F53));
    const Word product1 = multiply(x2, Word(0xCD9E8D57));
    x0 = (product1 >> 32) ^ x1 ^ Word(key0);
    x2 = (product0 >> 32) ^ x3 ^ Word(key1);
    x1 = product1;
    x3 = product0;
    key0 += 0x9E3779B9;
    key1 += 0xBB67AE85;
  }
  const Word low_half(0xFFFFFFFF);
  return {(x0 & low_half) | (x1 << 32), (x2 & low_half) | (x3 << 32)};
}

inline std::array<std::uint64_t, 2> random_bits(Seed seed, std::uint64_t index,
                                                std::uint64_t position) {
  return philox(seed, index, position, multiply_low_halves);
}

inline constexpr std::uint64_t bits_of_one = std::bit_cast<std::uint64_t>(1.0);

/// The top 52 bits as the midpoint of one of 2^52 cells in (0, 1); 1 - u is exact too.
inline double to_uniform(std::uint64_t bits) {
  return std::bit_cast<double>((bits >> 12) | bits_of_one) - (1 - epsilon / 2);
}

/// The draws of one scenario in sequence, for samplers that cannot tell how many they will need.
class RandomStream {
 public:
  RandomStream(Seed seed, std::uint64_t scenario) : seed_(seed), scenario_(scenario) {}

  double uniform() {
    if (used_ % 2 == 0) bits_ = random_bits(seed_, scenario_, used_ / 2);
    return to_uniform(bits_[used_++ % 2]);
  }

  double exponential() { return -std::log(uniform()); }

  double normal() {
    has_spare_normal_ = !has_spare_normal_;
    if (!has_spare_normal_) return spare_normal_;
    const double radius = std::sqrt(2 * exponential());
    const double angle = 2 * pi * uniform();
    spare_normal_ = radius * std::sin(angle);
    return radius * std::cos(angle);
  }

 private:
  Seed seed_;
  std::uint64_t scenario_, used_ = 0;
  std::array<std::uint64_t, 2> bits_{};
  double spare_normal_ = 0;
  bool has_spare_normal_ = false;
};

/// Draws first, first + 1, ... of the seed's one long sequence, at vector speed.
void fill_uniform(Seed seed, std::uint64_t first, std::span<double> out);
void fill_normal(Seed seed, std::uint64_t first, std::span<double> out);

template <simd::Isa>
struct RandomKernels {
  static void fill_uniform(Seed seed, std::uint64_t first, std::span<double> out);
  static void fill_normal(Seed seed, std::uint64_t first, std::span<double> out);
};

}  // namespace firstpassage
