#pragma once

// Laplace inversion on a parabola, for transforms whose only singularities are real poles.
//
// With s T = w^2 - focus^2 and w = vertex + i y, the Bromwich integral of a transform F is
//
//   f(T) = (1 / (pi T)) * integral over all y of w exp(s T) F(s) dy.
//
// exp(s T) falls as exp(-y^2). For Brownian motion F is exp(-a w) times a power, so the parabola
// through the saddle point is the path of steepest descent. A pole at the real point w = p lies
// vertex - p from the nodes, and changes the trapezoid rule by exp(-2 pi (vertex - p) / step).
//
// F is the transform of the hitting time, L = psi(x) / psi(barrier), or the Green function
//
//   G(x, y) = phi(a) psi(b) m(y) / (m (phi' psi - phi psi'))(a),   a = min(x, y), b = max(x, y),
//
// where phi and psi solve ou/equation.hpp with the conditions at the left and the right end.
//
// A parabola takes about 25 nodes, where a vertical line takes 56 or more, and each node costs a
// solution of the equation. One parabola serves many positions at one time. For one start at many
// times, see ou/hyperbola.hpp.

#include <map>
#include <optional>

#include "laws/law.hpp"
#include "math/log_value.hpp"
#include "ou/equation.hpp"

namespace firstpassage::ou {

/// A parabola, sampled at y = 0, step, 2 step, ... Its vertex comes from a lattice, so that
/// neighbouring positions share it.
struct Parabola {
  double focus, vertex, step;
  int count;

  auto operator<=>(const Parabola&) const = default;

  /// As near the saddle as it can pass on the right of `pole`. The focus lies on `first_pole` or
  /// on -drift^2 / 4, whichever is further left.
  static Parabola near(double saddle, double pole, double first_pole, double drift, double time);
  /// The same for the pdf, cdf or sf of the hitting time, whose transforms differ at s = 0.
  static Parabola for_passage(Quantity, double saddle, double first_pole, double drift,
                              double time);
  /// One that passes between two poles, if they leave room.
  static std::optional<Parabola> between(double left_pole, double right_pole, double saddle,
                                         double drift, double time);

  /// With the longer step that serves if the residues beside the vertex are below rounding.
  Parabola past_faint_poles() const;

  static constexpr int max_nodes = 20'000;
  bool is_affordable() const { return count <= max_nodes; }
  Parabola halved() const { return {focus, vertex, step / 2, 2 * count - 1}; }
  /// With enough nodes, given the share that the last term had in the sum of all sizes.
  Parabola lengthened(double last_share) const;
};

/// Inverts Laplace transforms at one time along one parabola. It remembers the solutions at every
/// position it has met, so that each further position costs a short step.
class ParabolaRule {
 public:
  /// The trapezoid rule's result, and what it says about its own nodes.
  struct Result {
    LogValue value = LogValue::unknown();
    bool is_too_short = false, is_too_coarse = true;
    double last_share = 0;
  };

  ParabolaRule(const Band& band, double time, const Parabola& parabola);

  /// Inverts the Green function, and adds the residue of a pole on the right of the parabola.
  Result density(double from, double to, double log_residue = -infinity);

  /// Inverts L, L / s or (1 - L) / s, where L is the transform of the hitting time, likewise.
  Result passage(Quantity quantity, double from, double log_residue = -infinity);

 private:
  struct Node {
    Complex s, weight;
    Complex rise, decay;  ///< s T less its value at the vertex, and exp of that
    Equation equation;
  };

  /// Numbers for all nodes that share a scale.
  struct Row {
    double log_scale = 0;
    std::vector<Complex> values;
  };

  /// The solutions from one end at a position, and their factor of the Green function.
  struct GridPoint {
    std::vector<Solution> solutions;
    Row green;
  };

  struct Sweep {
    double reach = 0;                  ///< the solutions hold from here to the far end
    std::map<double, GridPoint> grid;  ///< by distance travelled
  };

  GridPoint advanced(std::vector<Solution> solutions, double position) const;
  void cover(Side side, double position);
  GridPoint& point_at(Side side, double position);
  const Row& lower_factor(double position);
  const Row& upper_factor(double position);

  template <class Transform>
  Result invert(double log_scale, double log_size, double log_residue, Transform transform) const;

  Band band_;
  double growth_;            ///< s T at the vertex
  bool resolves_constants_;  ///< whether a constant inverts to zero, and is not aliased
  std::vector<Node> nodes_;  ///< the last one is the probe
  Sweep sweeps_[2];          ///< from each end
  int passages_ = 0;
};

}  // namespace firstpassage::ou
