#pragma once

// Weber's equation in Hermite's form, u'' - z u' = s u, whose solutions are the Kummer and
// parabolic-cylinder functions. It is integrated, not looked up: that serves any complex s, counts
// zeros, and does not cancel near integer order.
//
// A step sums the Taylor series of u, or far from the turning points z^2 = -4s integrates the
// Liouville-Green series of ou/riccati.hpp. Away from an end, the solution that meets its condition
// outgrows the other by the exponential of the integral of Re sqrt(z^2 + 4s). So integrating that
// way is stable, and may begin at any point from which a wrong start is forgotten in time.

#include "math/complex.hpp"
#include "ou/band.hpp"

namespace firstpassage::ou {

/// A signed number that may lie outside the range of doubles: factor * exp(log_scale).
struct Scaled {
  double factor, log_scale;

  double log() const { return std::log(std::abs(factor)) + log_scale; }
  Scaled operator*(const Scaled& other) const {
    return {factor * other.factor, log_scale + other.log_scale};
  }
};

/// A solution at one position: u = exp(log_scale) value and u' = exp(log_scale) slope.
struct Solution {
  double position;
  Complex value{}, slope{};
  Complex excess = value - 1.0;  ///< value - 1, with all its digits when it is small
  Complex log_scale = 0;
  int zeros = 0;  ///< sign changes on the way here, for real s

  /// The multiple of this solution that is 1 here.
  Solution normalised() const { return {position, 1, slope / value}; }

  Solution times(const Scaled& x) const {
    return {position, value * x.factor, slope * x.factor, value * x.factor - 1.0,
            log_scale + x.log_scale};
  }

  /// For real s.
  Scaled real_value() const { return {value.real(), log_scale.real()}; }

  /// log u, with relative accuracy where u has stayed near 1.
  Complex log() const;
};

class Equation {
 public:
  Equation(const Band& band, Complex s) : band_(band), s_(s), size_(std::abs(s)) {}

  /// The solution that meets the condition at one end of the band. It is given at that end, or
  /// at a point so far beyond `reach` that the difference is invisible from there inwards.
  Solution from_end(Side side, double reach) const;

  /// The same solution at another position. Stable in the direction away from its end.
  Solution advance(Solution u, double position) const;

  Solution shoot(Side side, double position) const {
    return advance(from_end(side, position), position);
  }

 private:
  double rate(double position) const;
  void taylor_step(Solution& u, double to, double reach) const;
  bool try_asymptotic_step(Solution& u, double target) const;

  Band band_;
  Complex s_;
  double size_;  ///< |s|
};

}  // namespace firstpassage::ou
