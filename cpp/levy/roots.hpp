#pragma once

// The roots of the Cramer-Lundberg equation psi(z) = q, [DP] (5.2).
//
// Aberth's iteration moves each root z by Newton's step for the polynomial that has the same roots,
// with the other roots w divided out:
//
//   z -= f / (psi' + f (sum over the poles of 1 / (z - rate) - sum over w of 1 / (z - w))),
//
// where f = psi(z) - q. The polynomial itself is never formed, since its coefficients lose every
// digit at twenty terms a side.

#include <span>
#include <vector>

#include "levy/exponent.hpp"

namespace firstpassage::levy {

/// The iterations converge cubically, so a relative step this small leaves nothing but rounding.
inline constexpr double last_root_step = 4e-6;

/// All the roots, for one q after another. The exponent must outlive this object.
class Roots {
 public:
  Roots(const Exponent& exponent, Complex q);

  /// Solves for a new q from the present roots, which is quick when q is near the last one.
  void move_to(Complex q);

  /// The two families, each ascending in its real part. The split holds for Re q > min psi.
  std::span<const Point> rising() const { return all().subspan(psi_->falling_count()); }
  std::span<const Point> falling() const { return all().first(psi_->falling_count()); }
  std::span<const Point> all() const { return roots_; }
  /// The rising family continued round a circle of q so large that every root is either beside a
  /// pole or far out. Its far member, near q / drift, swings round to the left with q.
  std::vector<Point> rising_on_circle() const;

 private:
  void solve_afresh();
  void seed(Complex nudge);
  bool iterate(int max_sweeps);

  const Exponent* psi_;
  Complex q_;
  std::vector<Point> roots_;
  std::vector<Complex> speeds_;  ///< roughly dz/dq, to predict the next roots
};

/// The root of linear z + quadratic z^2 = q that lies further right, given the square root
/// `radical` of linear^2 + 4 quadratic q. Takes Complex or Dual.
template <class T>
T right_root(double linear, double quadratic, const T& q, const T& radical) {
  return linear > 0 ? 2.0 * q * reciprocal(radical + linear)
                    : (radical - linear) * (0.5 / quadratic);
}

}  // namespace firstpassage::levy
