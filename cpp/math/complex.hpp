#pragma once

// Complex arithmetic for inner loops, and the same with a derivative carried along.

#include <cmath>
#include <complex>
#include <concepts>

namespace firstpassage {

using Complex = std::complex<double>;

/// Preferred within this namespace to the library's product, whose rescue of infinities from NaN
/// costs more than the arithmetic.
inline Complex operator*(const Complex& a, const Complex& b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// a b + c, for templates that also take vectors, where it is fused.
inline Complex multiply_add(Complex a, Complex b, double c) { return a * b + c; }

/// Whether a square |z|^2 has kept all its digits, and has a reciprocal that does. The limits leave
/// the 16 digits of its smaller term clear of underflow. Takes doubles or vectors.
template <class T>
[[gnu::always_inline]] inline auto is_safe_norm(T norm) {
  constexpr double smallest = 1e-290, largest = 1e290;
  return (norm > smallest) & (norm < largest);
}

/// Below exp(-this), a few more factors would make a subnormal number. Those are slow, so such an
/// exponential counts as zero.
inline constexpr double exponent_range = 700;

/// |z| within a factor of sqrt(2), at no cost.
inline double magnitude(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

/// 1 / z, several times faster than the library's division.
inline Complex reciprocal(Complex z) {
  const double norm = z.real() * z.real() + z.imag() * z.imag();
  if (is_safe_norm(norm)) [[likely]] {
    return std::conj(z) * (1 / norm);
  }
  const double size = magnitude(z);
  if (std::isinf(size)) return 0;
  const Complex unit = z / size;
  return std::conj(unit) / ((unit.real() * unit.real() + unit.imag() * unit.imag()) * size);
}

inline Complex exponential(Complex z) {
  if (z.real() < -exponent_range) return 0;
  const double modulus = std::exp(z.real());
  return {modulus * std::cos(z.imag()), modulus * std::sin(z.imag())};
}

/// The principal root, without the library's slow care for range where that is not needed.
inline Complex square_root(Complex z) {
  const double norm = z.real() * z.real() + z.imag() * z.imag();
  if (!(is_safe_norm(norm) && z.real() >= 0)) return std::sqrt(z);
  const double real = std::sqrt((std::sqrt(norm) + z.real()) / 2);
  return {real, z.imag() / (2 * real)};
}

/// A complex function's value and derivative at one point, or at a vector of points.
template <class C>
struct BasicDual {
  using value_type = typename C::value_type;

  C value, derivative;

  BasicDual(C value = 0.0, C derivative = 0.0) : value(value), derivative(derivative) {}
  template <std::convertible_to<value_type> R>
  BasicDual(R constant) : value(constant), derivative(0.0) {}

  friend BasicDual operator-(const BasicDual& a) { return {-a.value, -a.derivative}; }
  friend BasicDual operator+(const BasicDual& a, const BasicDual& b) {
    return {a.value + b.value, a.derivative + b.derivative};
  }
  friend BasicDual operator-(const BasicDual& a, const BasicDual& b) {
    return {a.value - b.value, a.derivative - b.derivative};
  }
  friend BasicDual operator*(const BasicDual& a, const BasicDual& b) {
    return {a.value * b.value, a.derivative * b.value + a.value * b.derivative};
  }

  friend C value_of(const BasicDual& z) { return z.value; }
  friend value_type magnitude(const BasicDual& z) { return magnitude(z.value); }

  friend BasicDual reciprocal(const BasicDual& z) {
    const C inverse = reciprocal(z.value);
    return {inverse, -(z.derivative * inverse) * inverse};
  }
  friend BasicDual exponential(const BasicDual& z) {
    const C value = exponential(z.value);
    return {value, value * z.derivative};
  }
  friend BasicDual square_root(const BasicDual& z) {
    const C root = square_root(z.value);
    return {root, 0.5 * z.derivative * reciprocal(root)};
  }
};

using Dual = BasicDual<Complex>;

/// Up to this magnitude of y, 1 - exp(-y) should be computed as y * mean_decay(y).
inline constexpr double small_decay = 0.125;

/// The power series of `mean_decay`. Ten terms reach rounding at `small_decay`.
template <class T>
T mean_decay_series(const T& y, int terms = 10) {
  static constexpr double inverse_factorials[] = {
      1.0,       1.0 / 2,    1.0 / 6,     1.0 / 24,     1.0 / 120,
      1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800};
  T sum = inverse_factorials[--terms];
  while (terms-- > 0) sum = inverse_factorials[terms] - y * sum;
  return sum;
}

/// (1 - exp(-y)) / y, the mean of exp(-y u) over u in [0, 1]. Takes Complex or Dual.
template <class T>
T mean_decay(const T& y) {
  constexpr double six_terms_suffice = 1e-3;
  const double size = magnitude(y);
  if (size > small_decay) return (1.0 - exponential(-y)) * reciprocal(y);
  return mean_decay_series(y, size < six_terms_suffice ? 6 : 10);
}

/// 1 - exp(-y), without cancellation.
inline Complex exponential_loss(Complex y) {
  return magnitude(y) < small_decay ? y * mean_decay_series(y) : 1.0 - exponential(-y);
}

}  // namespace firstpassage
