#pragma once

// The arithmetic of complex.hpp on vectors. For *.simd.cpp files only. Unlike simd_complex.hpp it
// holds over the whole range of doubles, and fits the templates that also take Complex and Dual.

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

/// A complex number in each lane. Unlike xsimd's, it does not promote a real factor to a complex
/// one.
struct Pack {
  using value_type = Real;

  Real real = 0.0, imag = 0.0;

  Pack() = default;
  // GCC copies a trivial struct in 16-byte pieces, and the next load of a whole vector then stalls.
  FIRSTPASSAGE_INLINE Pack(const Pack& z) : real(z.real), imag(z.imag) {}
  FIRSTPASSAGE_INLINE Pack& operator=(const Pack& z) {
    real = z.real, imag = z.imag;
    return *this;
  }
  FIRSTPASSAGE_INLINE Pack(Real real, Real imag) : real(real), imag(imag) {}
  FIRSTPASSAGE_INLINE Pack(Complex z) : real(z.real()), imag(z.imag()) {}
  FIRSTPASSAGE_INLINE Pack(RealLike auto x) : real(x) {}

  Complex operator[](std::size_t lane) const {
    return {to_array(real)[lane], to_array(imag)[lane]};
  }

  [[gnu::always_inline]] friend Pack operator-(Pack a) { return {-a.real, -a.imag}; }
  [[gnu::always_inline]] friend Pack operator+(Pack a, Pack b) {
    return {a.real + b.real, a.imag + b.imag};
  }
  [[gnu::always_inline]] friend Pack operator-(Pack a, Pack b) {
    return {a.real - b.real, a.imag - b.imag};
  }
  [[gnu::always_inline]] friend Pack operator*(Pack a, Pack b) {
    return {fnma(a.imag, b.imag, a.real * b.real), fma(a.imag, b.real, a.real * b.imag)};
  }
  [[gnu::always_inline]] friend Pack operator+(Pack a, RealLike auto x) {
    return {a.real + x, a.imag};
  }
  [[gnu::always_inline]] friend Pack operator+(RealLike auto x, Pack a) { return a + x; }
  [[gnu::always_inline]] friend Pack operator-(Pack a, RealLike auto x) {
    return {a.real - x, a.imag};
  }
  [[gnu::always_inline]] friend Pack operator*(Pack a, RealLike auto x) {
    return {a.real * x, a.imag * x};
  }
  [[gnu::always_inline]] friend Pack operator*(RealLike auto x, Pack a) { return a * x; }
};

FIRSTPASSAGE_INLINE Pack value_of(Pack z) { return z; }
FIRSTPASSAGE_INLINE Real magnitude(Pack z) { return abs(z.real) + abs(z.imag); }
FIRSTPASSAGE_INLINE Real norm(Pack z) { return fma(z.real, z.real, z.imag * z.imag); }

FIRSTPASSAGE_INLINE Pack select(Mask chosen, Pack a, Pack b) {
  return {select(chosen, a.real, b.real), select(chosen, a.imag, b.imag)};
}

inline BasicDual<Pack> select(Mask chosen, const BasicDual<Pack>& a, const BasicDual<Pack>& b) {
  return {select(chosen, a.value, b.value), select(chosen, a.derivative, b.derivative)};
}

/// Whether a norm has kept its digits, and has a reciprocal that does.
FIRSTPASSAGE_INLINE Mask is_in_range(Real norm) { return (norm > 1e-290) & (norm < 1e290); }

/// Replaces the chosen lanes of `result` by a scalar function of those of z.
[[gnu::noinline, gnu::cold]] inline Pack redo_lanes(Mask chosen, Pack result, Pack z,
                                                    Complex (*function)(Complex)) {
  auto real = to_array(result.real), imag = to_array(result.imag);
  for_each_lane(chosen, [&](int lane) {
    const Complex value = function(z[lane]);
    real[lane] = value.real(), imag[lane] = value.imag();
  });
  return {load(real.data()), load(imag.data())};
}

FIRSTPASSAGE_INLINE Pack reciprocal(Pack z) {
  const Real size = norm(z);
  const Pack result = Pack(z.real, -z.imag) * (1.0 / size);
  if (all(is_in_range(size))) [[likely]] {
    return result;
  }
  return redo_lanes(!is_in_range(size), result, z, firstpassage::reciprocal);
}

inline Pack square_root(Pack z) {
  const Real size = norm(z), real = sqrt((sqrt(size) + z.real) * 0.5);
  const Pack result(real, z.imag / (real + real));
  const Mask is_plain = is_in_range(size) & (z.real >= 0.0);
  return all(is_plain) ? result : redo_lanes(!is_plain, result, z, firstpassage::square_root);
}

/// exp(i angle), with an error no larger than rounding the angle would make. xsimd's `sincos`
/// reduces huge angles exactly, which costs time at run and at build.
FIRSTPASSAGE_INLINE Pack unit_circle(Real angle) {
  constexpr std::array quarter_turn{0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69};
  const Real shifted = fma(angle, Real(0.63661977236758134308), Real(rounder));
  for (const double part : quarter_turn) angle = fnma(shifted - rounder, Real(part), angle);
  const Real x = clip(angle, Real(-1.0), Real(1.0)), square = x * x;

  // Taylor's series, which reach rounding on an eighth of a turn.
  constexpr std::array sine_terms{
      -1.0 / 6,        1.0 / 120,        -1.0 / 5040,         1.0 / 362880,
      -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  constexpr std::array cosine_terms{1.0,
                                    -1.0 / 2,
                                    1.0 / 24,
                                    -1.0 / 720,
                                    1.0 / 40320,
                                    -1.0 / 3628800,
                                    1.0 / 479001600,
                                    -1.0 / 87178291200,
                                    1.0 / 20922789888000};
  const Real sine = fma(x * square, polynomial(square, sine_terms), x);
  const Real cosine = polynomial(square, cosine_terms);

  const Bits quarters = as_bits(shifted);
  const Mask is_even = as_mask((quarters & Bits(1)) == Bits(0));
  const Pack first_half = select(is_even, Pack(cosine, sine), Pack(-sine, cosine));
  const Real sign = as_real((quarters >> 1) << 63);
  return {first_half.real ^ sign, first_half.imag ^ sign};
}

inline Pack exponential(Pack z) {
  const auto [above, below, power_of_two] = exp_fraction(z.real);
  const Real modulus = select(z.real > 709.0, Real(infinity), above / below * power_of_two);
  return select(z.real < -700.0, Pack(), unit_circle(z.imag) * modulus);
}

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
