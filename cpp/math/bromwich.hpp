#pragma once

// Laplace inversion along a vertical line, for transforms that are known in a half-plane only. One
// with only real poles can take the shorter path of ou/parabola.hpp.
//
// For a transform G and a line Re q = c to the right of its singularities, the trapezoid rule with
// the step h turns Bromwich's integral into
//
//   g(t) = (h / pi) exp(c t) Re sum over k >= 0 of G(c + i k h) exp(i k h t),
//
// where the first term counts half. Three things go wrong with it, and each has its remedy here.
//
// - The sum also holds the copies exp(-c n P) g(t + n P) of g, with the period P = 2 pi / h.
//   `line_through` chooses a period at which they are negligible.
// - The terms may be far larger than their sum. `find_saddle` puts the line where they are least.
// - G decays slowly, since g has a kink at time 0. So the terms are faded out: multiplied by
//   weights that fall smoothly from 1 to 0. That convolves g with a short kernel whose moments
//   vanish, and the sum converges exponentially wherever g is smooth within the kernel's reach.

#include <array>
#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include "math/complex.hpp"
#include "math/log_value.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage {

/// The nodes abscissa + i k step, for k = 0, 1, ...
struct BromwichLine {
  double abscissa, step;

  auto operator<=>(const BromwichLine&) const = default;
};

struct Sample {
  Complex value;
  double noise;  ///< an estimate of its rounding error

  Sample operator+(const Sample& other) const {
    return {value + other.value, std::hypot(noise, other.noise)};
  }
};

/// Samples at consecutive nodes, laid out for vectors of any width.
struct Samples {
  static constexpr std::size_t block_size = 8;
  struct Block {
    double re[block_size], im[block_size], noise[block_size];
  };

  std::vector<Block> blocks;
  std::size_t count = 0;

  /// Takes doubles, or vectors of them.
  template <class T>
  void append(const T& re, const T& im, const T& noise) {
    const std::size_t lane = count % block_size;
    Block& block = lane == 0 ? blocks.emplace_back() : blocks.back();
    std::memcpy(block.re + lane, &re, sizeof(T));
    std::memcpy(block.im + lane, &im, sizeof(T));
    std::memcpy(block.noise + lane, &noise, sizeof(T));
    count += sizeof(T) / sizeof(double);
  }

  void clear() { blocks.clear(), count = 0; }

  Sample operator[](std::size_t k) const {
    const auto& [re, im, noise] = blocks[k / block_size];
    return {{re[k % block_size], im[k % block_size]}, noise[k % block_size]};
  }
};

/// A fade that ends at the frequency w sees g within this over w of t only, to rounding.
inline constexpr double fade_reach = 87;
/// The fade of level 0 has 56 weights, and their number doubles over so many levels.
inline constexpr int levels_per_octave = 6;

/// Weights that fall from 1 to 0 as the integral of Kaiser's window does.
std::span<const double> fade(int level);

/// Fills `weights` with 1 from `low` to `high`, and a fade to each side. With `low` at 0 there is
/// none below; otherwise there must be room for one.
std::span<const double> window(std::vector<double>& weights, std::size_t low, std::size_t high,
                               int level);

/// The sum of weights[k] * samples[k] * exp(2 pi i k turns), with its rounding error.
Sample faded_sum(const Samples& samples, std::span<const double> weights, double turns);

template <simd::Isa>
struct FadedSumKernel {
  static Sample run(const Samples& samples, std::span<const double> weights, double turns);
};

/// Faded sums over more and more nodes, which end when two agree. They are compared as complex
/// numbers, since their real parts oscillate, and could agree by chance.
struct SumSequence {
  /// Besides rounding, they may differ by this share of the real part plus `known`.
  double tolerance = 0, known = 0;
  Sample sum{infinity, 0};  ///< the latest
  double change = 0;        ///< its distance from the one before

  bool ends_with(const Sample& next);
};

/// The transform of a positive function g, along one line.
struct LineTransform {
  /// At least `count` values of G / exp(log_scale).
  std::function<const Samples&(std::size_t count)> samples;
  double log_scale;
  double origin = 0;             ///< the time at which g begins, which is not positive
  double log_known = -infinity;  ///< of a number to be added to the inverse
  /// Optional: what the sum that a level fades out misses, unless that is below `negligible`.
  std::function<Sample(int level, double negligible)> remainder{};
};

/// The relative difference at which two sums agree.
inline constexpr double inversion_tolerance = 1e-11;

/// g(t), from longer and longer sums until two agree. The error is their difference plus rounding.
LogValue invert(const LineTransform& transform, BromwichLine line, double t);

/// q t + log G(q) for real q. It is convex, and bounds the terms of a line through q: the lowest
/// line loses the fewest digits.
using LogHeight = std::function<double(double q)>;

struct Saddle {
  double abscissa;  ///< a point that is nearly as low as any
  double height;    ///< the lowest height
};

/// The points, in units, at which most searches for the saddle begin and end.
inline constexpr std::array usual_probes{1.5, 0.5, 4.5, 10.5};

/// Searches the odd multiples of unit / 2 above `lowest` <= 0, where unit * t lies in (1/2, 1].
/// Neighbouring times mostly get the same answer, so that they can share a line.
Saddle find_saddle(const LogHeight& height, double unit, double lowest);

/// A line near the saddle whose periodic copies add about 1e-14 of its height.
BromwichLine line_through(const Saddle& saddle, const LogHeight& height, double unit,
                          double lowest);

}  // namespace firstpassage
