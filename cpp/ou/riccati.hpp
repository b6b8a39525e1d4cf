#pragma once

// The logarithmic derivative w = u' / u solves w' + w^2 - z w = s. Where z^2 + 4s is large, two of
// its solutions vary slowly, and their asymptotic (Liouville-Green) series reach full precision.

#include "math/complex.hpp"

namespace firstpassage::ou {

/// A quantity for each of the two solutions, named by how u compares as z increases.
struct Branches {
  Complex rising, falling;
};

/// The roots of w^2 - z w = s: the first term of each series.
Branches frozen_branches(double z, Complex s);

/// Whether the series reach full precision here.
bool has_slow_branches(double z, Complex s);

Branches slow_branches(double z, Complex s);

/// The distance to the nearer root of z^2 + 4s.
double distance_to_turning_point(double z, Complex s);

/// The integrals of the slow branches from z to z + h, for h within a third of that distance.
Branches integrate_slow_branches(double z, double h, Complex s);

}  // namespace firstpassage::ou
