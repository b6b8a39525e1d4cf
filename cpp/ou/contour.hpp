#pragma once

// Laplace inversion on a parabola, for transforms whose only singularities are real poles.
//
// Bending left, where exp(s T) decays, takes about 25 nodes, and each costs a solution of the
// equation. math/bromwich.hpp must stay on a vertical line, and takes 56 or more. It also
// searches for the saddle, which is known here, and cannot pass on the left of a pole.
//
// One parabola serves many positions at one time. For one start at many times, see
// ou/hyperbola.hpp.

#include <compare>
#include <map>
#include <vector>

#include "ou/equation.hpp"
#include "survivors/killed_process.hpp"

namespace firstpassage::ou {

using survivors::Passage;

/// The parabola s T = (vertex + i y)^2 - focus^2, sampled at y = 0, step, 2 step, ...
struct Parabola {
  double focus, vertex, step;
  int count;

  auto operator<=>(const Parabola&) const = default;
};

/// The trapezoid rule's result, and what it says about its own nodes.
struct Inversion {
  LogValue value;
  bool is_too_short, is_too_coarse;
  double last_share = 0;  ///< of the last term in the sum of all their sizes
};

/// Inverts Laplace transforms at one time along one parabola. It remembers the solutions at every
/// position it has met, so that each further position costs a short step.
class Contour {
 public:
  Contour(const Band& band, double time, const Parabola& parabola);

  /// Inverts the Green function, and adds the residue of a pole on the right of the parabola.
  Inversion density(double from, double to, double log_residue = -infinity);

  /// Inverts L, L / s or (1 - L) / s, where L is the transform of the hitting time, likewise.
  Inversion passage(Passage passage, double from, double log_residue = -infinity);

 private:
  /// Numbers for all nodes that share a scale.
  struct Row {
    double log_scale = 0;
    std::vector<Complex> values;
  };

  /// The solutions from one end at a position, and their factor of the Green function.
  struct Station {
    std::vector<Solution> solutions;
    Row green;
  };

  struct Sweep {
    double reach = 0;                    ///< the stations hold from here to the far end
    std::map<double, Station> stations;  ///< by distance travelled
  };

  Sweep& sweep(Side side) { return side == left ? from_left_ : from_right_; }
  void cover(Side side, double position);
  Station& station(Side side, double position);
  const Row& lower_factor(double position);
  const Row& upper_factor(double position);

  template <class Transform>
  Inversion invert(double log_scale, double log_size, double log_residue,
                   Transform transform) const;

  Band band_;
  double growth_;            ///< s T at the vertex
  bool resolves_constants_;  ///< whether a constant inverts to zero, and is not aliased
  std::vector<Complex> s_, weights_;
  std::vector<Complex> rises_, decays_;  ///< s T less its value at the vertex, and exp of that
  std::vector<Equation> equations_;
  Sweep from_left_, from_right_;
  int passages_ = 0;
};

}  // namespace firstpassage::ou
