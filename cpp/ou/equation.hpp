#pragma once

// Weber's equation in Hermite's form, u'' - z u' = s u, whose solutions are the Kummer and
// parabolic-cylinder functions. It is integrated, not looked up: that serves any complex s, counts
// zeros, and does not cancel near integer order.

#include "math/complex.hpp"

#include "ou/band.hpp"

namespace firstpassage::ou {

/// A solution at one position: u = exp(log_scale) value and u' = exp(log_scale) slope.
struct Solution {
  double position;
  Complex value, slope;
  Complex excess = value - 1.0;  ///< value - 1, with all its digits when it is small
  Complex log_scale = 0;
  int zeros = 0;  ///< sign changes on the way here, for real s

  /// The multiple of this solution that is 1 here.
  Solution normalised() const { return {position, 1, slope / value}; }

  /// log u, with relative accuracy where u has stayed near 1.
  Complex log() const;
};

/// exp(x) - 1 without cancellation.
inline Complex expm1(Complex x) { return x * mean_decay(-x); }

class Equation {
 public:
  Equation(const Band& band, Complex s);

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
  bool try_leap(Solution& u, double target) const;

  Band band_;
  Complex s_;
  double size_;  ///< |s|
};

}  // namespace firstpassage::ou
