#pragma once

// The supremum and the infimum up to an independent exponential time of rate q. With the rising
// roots rho of psi = q and the upward rates r, the supremum M has ([DP], Proposition 5.1)
//
//   E exp(z M) = prod over r of (1 - z / r) / prod over rho of (1 - z / rho).
//
// Partial fractions give P(M > x) = sum of A exp(-rho x), which is also E exp(-q T) for the first
// time T past x, with the residues
//
//   A = prod over r of (1 - rho / r) / prod over the other roots w of (1 - rho / w).
//
// The formulas serve both: pass the rising roots with the upward poles, or the falling roots with
// the downward poles. Roots and rates keep their signs. If they come from a Frame, pass its shift.

#include <algorithm>
#include <span>
#include <vector>

#include "levy/exponent.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::levy {

/// E exp(z M), where M is the supremum or the infimum.
Complex wiener_hopf_factor(std::span<const Point> roots, std::span<const Pole> poles, Complex z);

/// Beside a faint diffusion the shift can swallow a rate. That happens only so far in the tail that
/// any factor will do, if it is finite.
inline double unshifted_rate(const Pole& pole, double shift) {
  const double rate = shift + pole.rate;
  return rate != 0 ? rate : epsilon * pole.rate;
}

/// The residue A of roots[i]. Takes Complex or Dual, or vectors of them.
template <class T>
T residue(std::span<const BasicPoint<T>> roots, std::span<const Pole> poles, std::size_t i,
          double shift = 0) {
  T product = 1.0;
  // Zeros and poles alternate, so that the product stays in range.
  for (std::size_t k = 0; k < std::max(poles.size(), roots.size() - 1); ++k) {
    if (k < poles.size()) {
      product = product * roots[i].minus(poles[k].rate) * (-1 / unshifted_rate(poles[k], shift));
    }
    if (const std::size_t l = k + (k >= i); l < roots.size()) {
      product = product * (roots[l].minus(-shift) * reciprocal(roots[l].minus(roots[i])));
    }
  }
  return product;
}

/// The product of root / rate. For a process that cannot creep that way, this is the probability
/// that the extremum is zero.
template <class T>
T root_ratio(std::span<const BasicPoint<T>> roots, std::span<const Pole> poles, double shift = 0) {
  T product = 1.0;
  for (std::size_t k = 0; k < poles.size(); ++k) {
    if (k < roots.size()) product = product * roots[k].minus(-shift);
    product = product * (1 / (shift + poles[k].rate));
  }
  return product;
}

/// The rising roots at a real q >= min psi, for a process that can rise.
///
/// With negative weights two of them can collide. Sums over residues are analytic there, but their
/// terms cancel. The cure is to average over a circle of q: then there are several sets of roots,
/// which share the first and smallest one.
struct RealRoots {
  RealRoots(const Exponent& exponent, double q);

  /// The smallest, which is real.
  const Point& first() const { return sets.front().front(); }

  Frame frame;  ///< the coordinates of the roots
  std::vector<std::vector<Point>> sets;
  Point last_falling;  ///< the nearest root on the other side, if there is one
};

/// The law of the supremum at a real q >= min psi, continued analytically below q = 0.
struct Supremum {
  /// P(supremum > x) is the sum of weight * exp(-rate * x).
  struct Term {
    Complex weight, rate;
  };

  explicit Supremum(const RealRoots& roots);

  double above(double x) const;
  double below(double x) const;

  std::vector<Term> terms;
  double atom = 0;  ///< at zero
};

}  // namespace firstpassage::levy
