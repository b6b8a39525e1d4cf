#pragma once

// The arithmetic of complex.hpp on vectors, for *.simd.cpp files. It fits the templates that also
// take Complex and Dual. Unlike xsimd's complex vectors, these multiply by a real vector at the
// cost of two products.

#include "math/complex.hpp"
#include "math/simd_exp.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// 0, 1, ... across the lanes.
FIRSTPASSAGE_INLINE Real lane_numbers() {
  static constexpr double numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(numbers);
}

template <class R>
concept RealLike = std::convertible_to<R, Real>;

/// A complex number in each lane.
struct Complexes {
  using value_type = Real;

  Real re = 0.0, im = 0.0;

  Complexes() = default;
  FIRSTPASSAGE_INLINE Complexes(Real re, Real im) : re(re), im(im) {}
  FIRSTPASSAGE_INLINE Complexes(Complex z) : re(z.real()), im(z.imag()) {}
  FIRSTPASSAGE_INLINE Complexes(RealLike auto x) : re(x) {}
  // GCC copies a trivial struct in 16-byte pieces, and the next load of a whole vector then stalls.
  FIRSTPASSAGE_INLINE Complexes(const Complexes& z) : re(z.re), im(z.im) {}
  FIRSTPASSAGE_INLINE Complexes& operator=(const Complexes& z) {
    re = z.re, im = z.im;
    return *this;
  }

  Complex operator[](std::size_t lane) const { return {to_array(re)[lane], to_array(im)[lane]}; }

  using Z = const Complexes&;
  [[gnu::always_inline]] friend Complexes operator-(Z a) { return {-a.re, -a.im}; }
  [[gnu::always_inline]] friend Complexes operator+(Z a, Z b) { return {a.re + b.re, a.im + b.im}; }
  [[gnu::always_inline]] friend Complexes operator-(Z a, Z b) { return {a.re - b.re, a.im - b.im}; }
  [[gnu::always_inline]] friend Complexes operator*(Z a, Z b) {
    return {fnma(a.im, b.im, a.re * b.re), fma(a.im, b.re, a.re * b.im)};
  }
  [[gnu::always_inline]] friend Complexes operator+(Z a, RealLike auto x) {
    return {a.re + x, a.im};
  }
  [[gnu::always_inline]] friend Complexes operator-(Z a, RealLike auto x) {
    return {a.re - x, a.im};
  }
  [[gnu::always_inline]] friend Complexes operator*(Z a, RealLike auto x) {
    return {a.re * x, a.im * x};
  }
  [[gnu::always_inline]] friend Complexes operator+(RealLike auto x, Z a) { return a + x; }
  [[gnu::always_inline]] friend Complexes operator*(RealLike auto x, Z a) { return a * x; }
};

/// a b + c.
FIRSTPASSAGE_INLINE Complexes multiply_add(RealLike auto a, Complexes b, Complexes c) {
  return {fma(Real(a), b.re, c.re), fma(Real(a), b.im, c.im)};
}
FIRSTPASSAGE_INLINE Complexes multiply_add(Complexes a, Complexes b, RealLike auto c) {
  return {fnma(a.im, b.im, fma(a.re, b.re, Real(c))), fma(a.im, b.re, a.re * b.im)};
}
FIRSTPASSAGE_INLINE Complexes multiply_add(Complexes a, Complexes b, Complexes c) {
  return {fnma(a.im, b.im, fma(a.re, b.re, c.re)), fma(a.im, b.re, fma(a.re, b.im, c.im))};
}

FIRSTPASSAGE_INLINE Complexes value_of(Complexes z) { return z; }
FIRSTPASSAGE_INLINE Real magnitude(Complexes z) { return abs(z.re) + abs(z.im); }
/// These two take no care for range: the squares must not overflow.
FIRSTPASSAGE_INLINE Real norm(Complexes z) { return fma(z.re, z.re, z.im * z.im); }
FIRSTPASSAGE_INLINE Real modulus(Complexes z) { return sqrt(norm(z)); }

FIRSTPASSAGE_INLINE Complexes select(Mask chosen, Complexes a, Complexes b) {
  return {select(chosen, a.re, b.re), select(chosen, a.im, b.im)};
}

inline BasicDual<Complexes> select(Mask chosen, const BasicDual<Complexes>& a,
                                   const BasicDual<Complexes>& b) {
  return {select(chosen, a.value, b.value), select(chosen, a.derivative, b.derivative)};
}

/// Replaces the lanes of `result` in which z has no safe norm by a scalar function of z.
[[gnu::noinline, gnu::cold]] inline Complexes redo_unsafe(Complexes result, Complexes z,
                                                          Complex (*function)(Complex)) {
  auto re = to_array(result.re), im = to_array(result.im);
  for_each_lane(!is_safe_norm(norm(z)), [&](int lane) {
    const Complex value = function(z[lane]);
    re[lane] = value.real(), im[lane] = value.imag();
  });
  return {load(re.data()), load(im.data())};
}

FIRSTPASSAGE_INLINE Complexes reciprocal(Complexes z) {
  const Complexes result = Complexes(z.re, -z.im) * (1.0 / norm(z));
  if (all(is_safe_norm(norm(z)))) [[likely]] {
    return result;
  }
  return redo_unsafe(result, z, firstpassage::reciprocal);
}

/// The principal root.
inline Complexes square_root(Complexes z) {
  const Real larger = sqrt(0.5 * (modulus(z) + abs(z.re))), smaller = 0.5 * z.im / larger;
  const Complexes result =
      select(z.re >= 0.0, {larger, smaller}, Complexes(abs(smaller), copysign(larger, z.im)));
  return all(is_safe_norm(norm(z))) ? result : redo_unsafe(result, z, firstpassage::square_root);
}

/// N coefficients of a Taylor series: sign^k / (first + stride k)!.
template <std::size_t N>
constexpr std::array<double, N> inverse_factorials(int first, int stride, double sign) {
  std::array<double, N> table{};
  double factorial = 1, signed_one = 1;
  for (int k = 0, n = 1; k < int(N); ++k, signed_one *= sign) {
    while (n < first + stride * k) factorial *= ++n;
    table[k] = signed_one / factorial;
  }
  return table;
}

/// exp(i angle), with an error no larger than rounding the angle would make. xsimd's `sincos`
/// reduces huge angles exactly, which costs time at run and at build.
inline Complexes unit_circle(Real angle) {
  // pi as a short number and a rest, so that whole multiples are exact.
  constexpr double pi_high = 0x1.921fb544p+1, pi_low = 0x1.0b4611a626331p-33;
  static constexpr auto cos_series = inverse_factorials<11>(0, 2, -1);
  static constexpr auto sin_series = inverse_factorials<11>(1, 2, -1);
  const Real flips = fma(angle, Real(std::numbers::inv_pi), Real(rounder)), j = flips - rounder;
  const Real rest = fnma(j, Real(pi_low), fnma(j, Real(pi_high), angle));
  // The rest is within a quarter turn, unless the angle is too large to have a phase at all.
  const Real y = select(abs(rest) > pi, Real(0.0), rest), square = y * y;
  const Real sign = as_real(as_bits(flips) << 63);
  return {polynomial(square, cos_series) ^ sign, (y ^ sign) * polynomial(square, sin_series)};
}

/// exp(z), with an error relative to the modulus. It has no branches, and takes half the time of
/// xsimd's `exp` and `sincos`.
inline Complexes exponential(Complexes z) {
  constexpr double log_2_high = 0x1.62e42feep-1, log_2_low = 0x1.a39ef35793c76p-33;
  static constexpr auto exp_series = inverse_factorials<14>(0, 1, 1);
  const Real doublings = fma(z.re, Real(std::numbers::log2e), Real(rounder));
  const Real k = doublings - rounder, x = fnma(k, Real(log_2_low), fnma(k, Real(log_2_high), z.re));
  const Real size = as_real(as_bits(polynomial(x, exp_series)) + (as_bits(doublings) << 52));
  return select(z.re < -exponent_range, Complexes(),
                select(z.re > exponent_range, Real(infinity), size) * unit_circle(z.im));
}

/// exp(z) - 1 without cancellation.
inline Complexes exponential_minus_one(Complexes z) {
  const auto [sine, cosine] = sincos(0.5 * z.im);
  const Real growth = expm1(z.re), twice = 2.0 * (growth + 1.0) * sine;
  return {fnma(twice, sine, growth), twice * cosine};
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
