#pragma once

#include <span>
#include <vector>

#include "levy/exponent.hpp"

namespace firstpassage::levy {

/// The iterations converge cubically, so a relative step this small leaves nothing but rounding.
inline constexpr double last_root_step = 4e-6;

/// All the roots of psi(z) = q, for one q after another.
///
/// Aberth's iteration runs on the rational form, since expanding it into a polynomial loses every
/// digit at twenty terms a side. The exponent must outlive this object.
class Roots {
 public:
  Roots(const Exponent& exponent, Complex q);

  /// Solves for a new q from the present roots: quick when q is near the last one, and quickest
  /// in equal steps.
  void move_to(Complex q);

  /// The two families, each ascending in its real part. The split holds for Re q > min psi.
  std::span<const Point> rising() const { return all().subspan(psi_->falling_count()); }
  std::span<const Point> falling() const { return all().first(psi_->falling_count()); }
  std::span<const Point> all() const { return roots_; }

 private:
  void solve_afresh();
  void seed(Complex nudge);
  bool iterate(int max_sweeps);

  /// What is known of a root's motion, to predict the next one.
  struct Track {
    Complex speed, last_speed;  ///< roughly dz/dq
    Point last;
  };

  const Exponent* psi_;
  Complex q_, last_stride_ = 0;
  std::vector<Point> roots_;
  std::vector<Track> tracks_;
};

/// The root of linear z + quadratic z^2 = q that lies further right, given the square root
/// `radical` of linear^2 + 4 quadratic q. Takes Complex or Dual.
template <class T>
T right_root(double linear, double quadratic, const T& q, const T& radical) {
  return linear > 0 ? 2.0 * q * reciprocal(radical + linear)
                    : (radical - linear) * (0.5 / quadratic);
}

}  // namespace firstpassage::levy
