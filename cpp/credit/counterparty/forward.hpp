#pragma once

// The loss on a forward over a piece of the curve in which the hazard is flat, with no quadrature
// in time.
//
// A default at the clock's reading s loses an option on W = log(stock / strike). Calendar time is
// linear in s within the piece, so the moments of all but the driver are exp(E(s)) with a linear
// E(s) = E(a) - w (s - a). With g(u, s) the inverse of the transform G of transform.hpp,
//
//   E[exp(v W); a < T <= b] = integral from a to b of exp(E(s)) g(u, s) ds = H(b) - H(a),
//
// where u = loading * v, and the primitive H is an inverse transform too:
//
//   H(s) = exp(E(s)) * inverse of G(u, q) / (q - w)                 integrates from 0, and
//   H(s) = exp(E(s)) * inverse of (G(u, q) - G(u, w)) / (q - w)     from infinity.
//
// The second serves when the integrand falls, as the first would then cancel. So the piece is one
// option on these moments. The integral also smooths the kinks that little noise leaves in time.

#include "credit/counterparty/inversion.hpp"

namespace firstpassage::credit {

struct ForwardPiece {
  double begin, end;  ///< readings of the clock
  /// E at the two ends, and its slope -w, as functions of v.
  levy::Exponent first, last, slope;
  /// Defaults come at the rate exp(log_density - decay_rate * s).
  double decay_rate, log_density;
};

/// What ties the stock to the default.
struct Dependence {
  const Driver& driver;
  const levy::QuasiStationary& start;
  double loading;
  Precision precision;
};

/// E[max(side * (exp(W) - 1), 0); default within the piece], as in `option_value`. Without a
/// dependence, W is all in the piece's exponents.
LogValue forward_loss(const ForwardPiece& piece, const Dependence* dependence, double side,
                      Tolerance goal);

}  // namespace firstpassage::credit
