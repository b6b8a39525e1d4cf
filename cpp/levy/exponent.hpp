#pragma once

// A jump diffusion X whose jumps have a mixed-exponential density on each side, by its Laplace
// exponent. The files of this folder cite, in the numbering of the preprint:
//
// [DP] Davis and Pistorius, "Explicit solution to an inverse first-passage time problem for Levy
//      processes. Application to counterparty credit risk". The process is their (5.1).
//
// docs/methods/jump-diffusion.md gives an overview.

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "math/complex.hpp"

namespace firstpassage::levy {

/// One exponential term of the jump measure.
struct Pole {
  double intensity;  ///< negative for a negative weight
  double rate;       ///< positive for jumps up, negative for jumps down
};

/// A point of the plane as an offset from zero or from a pole. Roots can lie closer to a pole than
/// doubles resolve, and it is their distance from it that sets their weight.
template <class T>
struct BasicPoint {
  typename T::value_type base = 0;
  T offset{};

  T value() const { return base + offset; }
  T minus(double x) const { return (base - x) + offset; }
  T minus(const BasicPoint& other) const { return (base - other.base) + (offset - other.offset); }
};

using Point = BasicPoint<Complex>;

/// The Laplace exponent of a jump diffusion with mixed-exponential jumps:
///
///     psi(z) = log E exp(z X(1)) = z (drift + sigma^2 z / 2 + sum of intensity / (rate - z)).
///
/// Brownian motion is the case with no poles.
class Exponent {
 public:
  /// Merges poles of equal rate, and drops those with no intensity.
  Exponent(double drift, double sigma, std::vector<Pole> poles = {});

  double drift() const { return drift_; }
  double sigma() const { return sigma_; }
  double intensity() const { return intensity_; }
  double mean() const { return mean_; }  ///< of X(1)
  double variance() const;               ///< of X(1)

  /// Each ascending in the signed rate.
  std::span<const Pole> poles() const { return poles_; }
  std::span<const Pole> down_poles() const { return poles().first(down_count_); }
  std::span<const Pole> up_poles() const { return poles().subspan(down_count_); }
  /// The distance from zero to the nearest pole.
  double radius() const { return radius_; }
  /// The distance to the farthest pole. There must be one.
  double steepest_rate() const { return std::max(-poles_.front().rate, poles_.back().rate); }

  /// The range of real z in which E exp(z X(1)) is finite, ends excluded.
  std::pair<double, double> moment_range() const;

  /// The logarithm of the intensity of upward jumps larger than `level`.
  double log_jump_rate_over(double level) const;

  /// Whether the process can rise through a level, or fall through one, without a jump.
  bool creeps_up() const { return sigma_ > 0 || drift_ > 0; }
  bool creeps_down() const { return sigma_ > 0 || drift_ < 0; }

  /// How many roots of psi = q lie to the right of the minimiser, and to its left. Zero if the
  /// process cannot move that way.
  std::size_t rising_count() const { return up_poles().size() + creeps_up(); }
  std::size_t falling_count() const { return down_count_ + creeps_down(); }

  struct Local {
    Complex value, slope;
    Complex pole_sum;  ///< of 1 / (z - rate)
    double scale;      ///< of the terms of the value, to which its rounding error is proportional
  };
  Local at(const Point& z) const;

  Complex operator()(Complex z) const { return at({0, z}).value; }
  double operator()(double z) const { return at({0, z}).value.real(); }

  /// The same point, as an offset from the nearest of zero and the poles.
  Point rebased(const Point& z) const;

  /// The exponent of -X.
  Exponent mirrored() const;

  /// The Esscher transform psi(shift + z) - psi(shift), for a real shift between the poles.
  Exponent tilted(const Point& shift) const;

 private:
  friend struct Frame;

  double drift_, sigma_, intensity_ = 0, mean_ = 0, radius_;
  std::vector<Pole> poles_;
  std::size_t down_count_ = 0;
};

/// An Esscher transform, used as a change of coordinates: psi(shift + z) = level + exponent(z).
struct Frame {
  Exponent exponent;
  double shift = 0, level = 0;

  /// The frame at the minimum of psi, for a process that can both rise and fall. Its shift and
  /// minus its level are Petrov's constants, [DP] (2.7). Two roots meet there, and only in this
  /// frame do they keep their digits.
  static Frame at_minimum(const Exponent& exponent);
};

}  // namespace firstpassage::levy
