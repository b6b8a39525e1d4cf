#pragma once

// The parts of a Laplace inversion along a vertical line: where to put the line, and how to end the
// sum. It is for transforms that are known in a half-plane only.
//
// The trapezoid rule gives the Fourier series of a damped, periodic copy of the function. The terms
// are faded out smoothly, which makes the series converge exponentially wherever the function is
// smooth, however slowly the transform decays. A transform with only real poles can take the
// shorter path of ou/contour.hpp.

#include <array>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "math/complex.hpp"
#include "runtime/constants.hpp"

namespace firstpassage {

/// The nodes abscissa + i k step, for k = 0, 1, ...
struct BromwichLine {
  double abscissa, step;

  Complex node(std::size_t k) const { return {abscissa, double(k) * step}; }

  auto operator<=>(const BromwichLine&) const = default;
};

/// Falls smoothly from 1 at x = 0 to 0 at x = 1.
double fade(double x);

/// Like `fade`, but its kernel in time is as short as any: the integral of Kaiser's window. It
/// costs ten times as much, and ends in a corner.
double short_fade(double x);

/// A sum that `short_fade` ends at the frequency w sees the function within this over w of t only.
inline constexpr double short_fade_reach = 87;

/// The node counts 56, 70, 89, 112, ..., which double every third level.
std::size_t node_count(int level);

inline constexpr int max_fade_level = 36;

/// short_fade(k / n) for k < n = node_count(level).
std::span<const double> fade_weights(int level);

/// The sum of those weights times the terms.
double faded_sum(std::span<const double> terms, int level);

/// q t + log F(q) for real q, where F is the transform of a positive function. It is convex, and
/// bounds the terms of a line through q: the lowest line loses the fewest digits.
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
