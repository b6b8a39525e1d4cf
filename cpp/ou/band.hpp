#pragma once

// With z = (X - theta) sqrt(2 kappa) / sigma and time in units of 1 / kappa, the process is
// dz = -z dt + sqrt(2) dW. Everything in this folder but `Process` and the laws is in those units.
// The unit of z is the stationary standard deviation without ends, or sd. A band is the interval in
// which the process lives. Each of its ends is a barrier, which absorbs, or a wall, which reflects.

#include <algorithm>
#include <cmath>
#include <compare>
#include <ostream>

namespace firstpassage::ou {

/// The ends of a band.
enum Side { left, right };

constexpr Side opposite(Side side) { return side == left ? right : left; }

/// The direction towards an end.
constexpr double sign(Side side) { return side == left ? -1 : 1; }

/// Beside a turning point at z the solutions are Airy's functions, and change over this much rate.
inline double airy_rate(double z) { return std::cbrt(z * z / 4); }

/// Where the standard process lives.
///
/// Positions are measured from a point of interest, not from z = 0, so that short distances keep
/// their digits however remote theta is.
struct Band {
  double z_origin;             ///< z at position 0
  double low;                  ///< position of the left end: the barrier at 0, or a wall, or -inf
  double high;                 ///< position of the right end: a wall, or inf
  bool absorbs;                ///< whether the left end is a barrier
  bool absorbs_right = false;  ///< only for an auxiliary barrier

  auto operator<=>(const Band&) const = default;

  double z(double position) const { return z_origin + position; }
  double end(Side side) const { return side == left ? low : high; }
  bool is_barrier(Side side) const { return side == left ? absorbs : absorbs_right; }

  /// The end towards which the drift points.
  Side inwards(double position) const { return z(position) < 0 ? right : left; }
  bool on_one_side(double a, double b) const { return z(a) * z(b) > 0; }
  /// The smaller and the larger of two distances from theta.
  double inner_z(double a, double b) const { return std::min(std::abs(z(a)), std::abs(z(b))); }
  double outer_z(double a, double b) const { return std::max(std::abs(z(a)), std::abs(z(b))); }

  /// The position nearest to z = 0, where the stationary density peaks.
  double centre() const { return std::clamp(-z_origin, low, high); }

  /// log m(to) - log m(from), for the stationary weight m = exp(-z^2 / 2).
  double log_weight_ratio(double to, double from) const {
    return (from - to) * (z_origin + (from + to) / 2);
  }
};

/// One parameter set, in the user's units.
struct Process {
  double kappa, theta, sigma, lower, upper;

  /// Standard units of distance in one of the user's.
  double scale() const { return std::sqrt(2 * kappa) / sigma; }

  /// The band between the two walls, measured from `origin`.
  Band band_around(double origin) const {
    const double unit = scale();
    return {(origin - theta) * unit, (lower - origin) * unit, (upper - origin) * unit, false};
  }

  /// The band from the barrier to the wall behind the start, mirrored if the start lies below.
  Band band_from(double barrier, double start) const {
    const double unit = start < barrier ? -scale() : scale();
    const double wall = start < barrier ? lower : upper;
    return {(barrier - theta) * unit, 0, (wall - barrier) * unit, true};
  }

  friend std::ostream& operator<<(std::ostream& text, const Process& p) {
    return text << "kappa = " << p.kappa << ", theta = " << p.theta << ", sigma = " << p.sigma;
  }
};

}  // namespace firstpassage::ou
