#pragma once

// The Mills ratio R(x) = Phi(-x) / phi(x): the normal tail with its underflow taken out.
// Each function takes doubles or SIMD vectors, and arguments from -1 up.

#include <array>
#include <cmath>

namespace firstpassage {
namespace mills_detail {

// R(x) = u P(s), with u = 1 / (x + shift) and s = slope u - 1. From tools/mills_coefficients.py.
inline constexpr double shift = 6;
inline constexpr double slope = 2 * (shift - 1);
inline constexpr std::array coefficients{
    2.3665238291356068e+00,  2.972523005440125e+00,  3.2336849252498436e+00, 3.0463499944428754e+00,
    2.472267594991965e+00,   1.7079824834754629e+00, 9.81981719538624e-01,   4.4928390881446917e-01,
    1.4697144177832205e-01,  2.1832097098796306e-02, -8.182485321080577e-03, -5.908319053713885e-03,
    -8.512455230013285e-04,  6.034829698323153e-04,  2.7812635778189446e-04, -3.681173880455342e-05,
    -5.205334065984077e-05,  -1.029610290161537e-06, 9.054357197579972e-06,  8.975209663154892e-07,
    -1.6420192033361169e-06, -2.12140667734322e-07,  3.1486726206179056e-07, 3.615293920896864e-08,
    -5.9040791838037115e-08, -4.402206911628873e-09, 8.995791843020203e-09,  2.8945268741118784e-10,
    -7.68421482214459e-10};

// Unfused, as std::fma is a slow library call on the baseline. Vectors bring their own overload.
constexpr double fma(double a, double b, double c) { return a * b + c; }

// Even and odd powers are summed apart, as P(s) = E(s^2) + s O(s^2), to halve the latency.
static_assert(coefficients.size() % 2 == 1);

}  // namespace mills_detail

template <class T>
[[gnu::always_inline]] inline T mills_ratio(T x) {
  using namespace mills_detail;
  using mills_detail::fma;
  const T u = 1.0 / (x + shift);
  const T s = fma(u, T(slope), T(-1.0)), square = s * s;
  T even = coefficients.back(), odd = 0.0;
#pragma GCC unroll 16
  for (std::size_t k = coefficients.size() - 1; k > 0; k -= 2) {
    odd = fma(odd, square, T(coefficients[k - 1]));
    even = fma(even, square, T(coefficients[k - 2]));
  }
  return u * fma(odd, s, even);
}

template <class T>
struct MillsPair {
  T upper;       ///< R(y)
  T near_scale;  ///< with far_scale: R(x) - R(y) = (y - x) near_scale far_scale
  T far_scale;   ///< kept apart, as the product underflows long before either factor
};

/// R(y) and R(x) - R(y). The difference keeps its relative accuracy however close x and y are.
template <class T>
[[gnu::always_inline]] inline MillsPair<T> mills_pair(T x, T y) {
  using namespace mills_detail;
  using mills_detail::fma;
  const T u = 1.0 / (x + shift), v = 1.0 / (y + shift);
  const T sx = fma(u, T(slope), T(-1.0)), sy = fma(v, T(slope), T(-1.0));
  const T xx = sx * sx, yy = sy * sy;
  // Horner's rule at sy, and beside it for the divided differences between sx and sy.
  T even = coefficients.back(), odd = 0.0, even_slope = 0.0, odd_slope = 0.0;
#pragma GCC unroll 16
  for (std::size_t k = coefficients.size() - 1; k > 0; k -= 2) {
    odd_slope = fma(odd_slope, xx, odd);
    even_slope = fma(even_slope, xx, even);
    odd = fma(odd, yy, T(coefficients[k - 1]));
    even = fma(even, yy, T(coefficients[k - 2]));
  }
  const T p = fma(odd, sy, even);
  const T difference = fma(sx + sy, fma(odd_slope, sx, even_slope), odd);
  return {v * p, u * fma(u * slope, difference, p), v};
}

}  // namespace firstpassage
