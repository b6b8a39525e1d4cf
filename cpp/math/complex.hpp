#pragma once

// Complex arithmetic for inner loops, and the same with a derivative carried along.

#include <cmath>
#include <complex>

namespace firstpassage {

using Complex = std::complex<double>;

/// Preferred within this namespace to the library's product, whose rescue of infinities from NaN
/// costs more than the arithmetic.
inline Complex operator*(const Complex& a, const Complex& b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// |z| within a factor of sqrt(2), at no cost.
inline double magnitude(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

/// 1 / z, several times faster than the library's division.
inline Complex reciprocal(Complex z) {
  const double norm = z.real() * z.real() + z.imag() * z.imag();
  if (norm > 1e-290 && norm < 1e290) [[likely]] {
    return std::conj(z) * (1 / norm);
  }
  const double size = magnitude(z);
  if (std::isinf(size)) return 0;
  const Complex unit = z / size;
  return std::conj(unit) / ((unit.real() * unit.real() + unit.imag() * unit.imag()) * size);
}

inline Complex exponential(Complex z) {
  if (z.real() < -700) return 0;
  const double modulus = std::exp(z.real());
  return {modulus * std::cos(z.imag()), modulus * std::sin(z.imag())};
}

/// The principal root, without the library's slow care for range where that is not needed.
inline Complex square_root(Complex z) {
  const double norm = z.real() * z.real() + z.imag() * z.imag();
  if (!(norm > 1e-290 && norm < 1e290 && z.real() >= 0)) return std::sqrt(z);
  const double real = std::sqrt((std::sqrt(norm) + z.real()) / 2);
  return {real, z.imag() / (2 * real)};
}

/// A complex function's value and derivative at one point.
struct Dual {
  Complex value, derivative;

  Dual(Complex value = 0, Complex derivative = 0) : value(value), derivative(derivative) {}
  Dual(double constant) : value(constant) {}

  friend Dual operator-(const Dual& a) { return {-a.value, -a.derivative}; }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.derivative + b.derivative};
  }
  friend Dual operator-(const Dual& a, const Dual& b) { return a + -b; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.derivative * b.value + a.value * b.derivative};
  }
};

inline Complex value_of(Complex z) { return z; }
inline Complex value_of(const Dual& z) { return z.value; }
inline double magnitude(const Dual& z) { return magnitude(z.value); }

inline Dual reciprocal(const Dual& z) {
  const Complex inverse = reciprocal(z.value);
  return {inverse, -(z.derivative * inverse) * inverse};
}

inline Dual exponential(const Dual& z) {
  const Complex value = exponential(z.value);
  return {value, value * z.derivative};
}

inline Dual square_root(const Dual& z) {
  const Complex root = square_root(z.value);
  return {root, 0.5 * z.derivative * reciprocal(root)};
}

/// Up to this magnitude of y, 1 - exp(-y) should be computed as y * mean_decay(y).
inline constexpr double small_decay = 0.125;

/// (1 - exp(-y)) / y, the mean of exp(-y u) over u in [0, 1]. Takes Complex or Dual.
template <class T>
T mean_decay(const T& y) {
  const double size = magnitude(y);
  if (size > small_decay) return (1.0 - exponential(-y)) * reciprocal(y);
  constexpr double inverse_factorials[] = {1.0,          1.0 / 2,      1.0 / 6,    1.0 / 24,
                                           1.0 / 120,    1.0 / 720,    1.0 / 5040, 1.0 / 40320,
                                           1.0 / 362880, 1.0 / 3628800};
  int k = size < 1e-3 ? 5 : 9;
  T sum = inverse_factorials[k];
  while (k-- > 0) sum = inverse_factorials[k] - y * sum;
  return sum;
}

}  // namespace firstpassage
