#pragma once

// The logarithmic derivative w = u' / u solves w' + w^2 - z w = s. Where z^2 + 4s is large, two of
// its solutions vary slowly, and their asymptotic (Liouville-Green) series reach full precision.

#include <complex>

namespace firstpassage::ou {

/// A quantity for each of the two solutions, named by how u compares as z increases.
struct Branches {
  std::complex<double> rising, falling;
};

/// The roots of w^2 - z w = s: the first term of each series.
Branches frozen_branches(double z, std::complex<double> s);

/// Whether the series reach full precision here.
bool has_slow_branches(double z, std::complex<double> s);

Branches slow_branches(double z, std::complex<double> s);

/// Their integrals from z to z + h, for h within a third of the distance to a root of z^2 + 4s.
Branches integrate_slow_branches(double z, double h, std::complex<double> s);

}  // namespace firstpassage::ou
