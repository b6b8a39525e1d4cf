#pragma once

// Brownian motion with no drift in the strip (0, 1), from w. The density of its exit at 0 has two
// series (Feller, volume II, section X.5): one over mirror images, and one over sines,
//
//   g(u) = sum over r = w + 2k of r exp(-r^2 / 2u) / sqrt(2 pi u^3)
//        = pi sum over k > 0 of k sin(k pi w) exp(-k^2 pi^2 u / 2).
//
// Beside a barrier the images cancel in pairs, so each pair is summed by expm1, and `far` = 1 - w
// must come from the raw inputs. The leading exponent is kept out of both sums: no log underflows.
// The templates take doubles or SIMD vectors.

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "runtime/constants.hpp"

namespace firstpassage::brownian {

/// The time from which four sines are exact to rounding. Before it, seven images are.
inline constexpr double strip_switch = 0.35;
inline constexpr double first_strip_rate = pi * pi / 2;

// What vectors offer, for doubles.
inline double select(bool condition, double a, double b) { return condition ? a : b; }
inline bool any(bool condition) { return condition; }

/// The sine and the cosine for x in [0, pi / 2], where their power series need no reduction.
template <class T>
[[gnu::always_inline]] inline std::pair<T, T> sine_and_cosine(T x) {
  constexpr auto inverse_factorials = [] {
    std::array<double, 22> table{1};
    for (std::size_t k = 1; k < table.size(); ++k) table[k] = table[k - 1] / double(k);
    return table;
  }();
  const T square = -x * x;
  T sine = 0.0, cosine = 0.0;
#pragma GCC unroll 11
  for (std::size_t k = inverse_factorials.size(); k > 0; k -= 2) {
    sine = sine * square + inverse_factorials[k - 1];
    cosine = cosine * square + inverse_factorials[k - 2];
  }
  return {x * sine, cosine};
}

/// g(u) over exp(-w^2 / 2u) / sqrt(2 pi u^3), for u up to the switch.
template <class T>
[[gnu::always_inline]] inline T image_sum(T per_time, T w, T far) {
  using std::exp, std::expm1;
  const auto is_near = w <= far;
  const T c = select(is_near, w, far), m = select(is_near, T(2.0), T(1.0));
  const T single = expm1(-2.0 * c * per_time), twice = single * (2.0 + single);
  const T p = exp(-2.0 * (1.0 - c) * per_time), q = p * (1.0 + single), qq = q * q;
  // The pairs lie at m, m + 2 and m + 4, plus and minus c. Each e is expm1(-2 c / u) at its pair.
  const T e0 = select(is_near, twice, single);
  const T e1 = e0 + twice * (1.0 + e0), e2 = e1 + twice * (1.0 + e1);
  const T step = p * select(is_near, qq, q);
  const T pairs =
      (m + c) * e0 + 2.0 * c +
      step * ((m + 2.0 + c) * e1 + 2.0 * c + step * qq * ((m + 4.0 + c) * e2 + 2.0 * c));
  return select(is_near, w + p * pairs, -pairs);
}

/// The sum of weights[k - 1] sin(k pi w) exp(-(k^2 - 1) pi^2 u / 2), for u from the switch on.
template <class T, class Weights>
[[gnu::always_inline]] inline T sine_sum(T u, T w, T far, const Weights& weights) {
  using std::exp;
  const auto is_near = w <= far;
  const auto [s1, cosine] = sine_and_cosine(pi * select(is_near, w, far));
  const T turn = select(is_near, 2.0 * cosine, -2.0 * cosine);
  const T s2 = turn * s1, s3 = turn * s2 - s1, s4 = turn * s3 - s2;
  // Past u = 10 the later terms are lost anyway, and would only slow the sum down as subnormals.
  const T x = exp(-first_strip_rate * select(u < 10.0, u, T(10.0))), xx = x * x, x3 = xx * x;
  const T x5 = x3 * xx;
  return weights[0] * s1 +
         x3 * (weights[1] * s2 + x5 * (weights[2] * s3 + x5 * xx * weights[3] * s4));
}

inline constexpr std::array density_weights{pi, 2 * pi, 3 * pi, 4 * pi};

/// `image_sum` before the switch, and the density's `sine_sum` after it.
template <class T>
[[gnu::always_inline]] inline T strip_series(T u, T per_time, T w, T far) {
  const auto early = u < strip_switch;
  const T images = any(early) ? image_sum(per_time, w, far) : T(0.0);
  return any(!early) ? select(early, images, sine_sum(u, w, far, density_weights)) : images;
}

/// The chance that a path which first meets 0 at time u has not met 1, times w.
template <class T>
[[gnu::always_inline]] inline T missed_other_side(T u, T w, T far) {
  using std::exp, std::min, std::sqrt;
  const T per_time = min(1.0 / u, T(largest_finite)), sum = strip_series(u, per_time, w, far);
  const auto late = u >= strip_switch;
  if (!any(late)) return sum;
  const T exponent = 0.5 * w * w * per_time - first_strip_rate * u;
  return select(late, sum * u * sqrt(2 * pi * u) * exp(exponent), sum);
}

}  // namespace firstpassage::brownian
