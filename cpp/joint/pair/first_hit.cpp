#include "joint/pair/first_hit.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::joint {

Plane::Plane(double rho) : rho(rho), spread(std::max(std::sqrt((1 - rho) * (1 + rho)), 1e-30)) {}

Opening Plane::opening() const { return {std::atan2(spread, -rho), std::atan2(spread, rho)}; }

double Plane::residual(double own, double other) const { return std::fma(-rho, own, other); }

Bearing Plane::bearing(double own, double other) const {
  return {std::atan2(own * spread, residual(own, other)),
          std::atan2(other * spread, residual(other, own))};
}

double Plane::radius(double own, double other) const {
  return std::hypot(residual(own, other) / spread, own);
}

FirstHit::FirstHit(Motion first, Motion second, Plane plane)
    : first(first),
      second(second),
      offset(plane.residual(first.distance, second.distance)),
      slope(plane.residual(first.drift, second.drift)),
      spread(plane.spread),
      reach(plane.radius(first.distance, second.distance) / spread),
      wedge(plane.opening(), plane.bearing(first.distance, second.distance)) {}

}  // namespace firstpassage::joint
