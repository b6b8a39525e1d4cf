#pragma once

#include <cmath>

namespace firstpassage::joint {

/// A name in units of its own sigma, mirrored so that the barrier lies below the start.
struct Motion {
  double distance;  ///< >= 0
  double drift;     ///< positive is away from the barrier

  double log_hit_probability() const { return drift > 0 ? -2 * distance * drift : 0; }
  bool operator==(const Motion&) const = default;
};

/// The t at which (distance - |drift| t) / sqrt t equals `score`; infinite if there is none. Given
/// a hit, that ratio at the hitting time is a standard normal up to its sign.
inline double time_at_score(Motion name, double score) {
  const double speed = std::abs(name.drift);
  const double w = (std::abs(score) + std::sqrt(score * score + 4 * name.distance * speed)) / 2;
  const double root = score > 0 ? name.distance / w : w / speed;
  return root * root;
}

}  // namespace firstpassage::joint
