#pragma once

// Mixtures of exponential densities whose weights may be negative.

#include <optional>
#include <span>
#include <vector>

#include "levy/exponent.hpp"
#include "runtime/random.hpp"

namespace firstpassage::levy {

/// A size at which the sum of weight * rate * exp(-rate * size) is negative beyond rounding.
std::optional<double> find_negative_density(std::span<const double> weights,
                                            std::span<const double> rates);

/// Draws the sizes of the jumps in one direction.
class JumpSizes {
 public:
  explicit JumpSizes(std::span<const Pole> poles);

  double intensity() const { return intensity_; }
  double draw(RandomStream& random) const;

 private:
  double draw_from_positive_terms(RandomStream& random) const;
  double draw_by_inversion(RandomStream& random) const;

  std::vector<Pole> terms_;  ///< with positive rates, ascending
  double intensity_ = 0, positive_intensity_ = 0;
};

/// Draws the jumps of both directions, with their signs.
struct Jumps {
  explicit Jumps(const Exponent& psi) : up(psi.up_poles()), down(psi.down_poles()) {}

  double intensity() const { return up.intensity() + down.intensity(); }
  double draw(RandomStream& random) const {
    const bool is_up = random.uniform() * intensity() < up.intensity() || down.intensity() == 0;
    return is_up ? up.draw(random) : -down.draw(random);
  }

  JumpSizes up, down;
};

}  // namespace firstpassage::levy
