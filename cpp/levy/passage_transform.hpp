#pragma once

// Laplace transforms in time of the passage over a level b > 0, for paths that have jumped.
//
// The passage time T has the transform
//
//   F(q) = E exp(-q T) = sum of A exp(-rho b)
//
// over the rising roots rho of psi = q, with the residues A of wiener_hopf.hpp. It belongs to the
// density; F / q belongs to the cdf, and (1 - F) / q to the survival function.
//
// Paths that creep over the level before their first jump contribute F0 = exp(-rho0 b), where rho0
// is the root of the diffusion alone at q + intensity. That part is known in closed form, and holds
// the atom or the sharp peak, so only F - F0 is inverted. As the A sum to one, the difference can
// be taken term by term, and keeps its digits when jumps are rare or the level is close.

#include <memory>

#include "laws/law.hpp"
#include "levy/exponent.hpp"
#include "math/bromwich.hpp"

namespace firstpassage::levy {

/// What is transformed.
struct Target {
  Quantity curve;  ///< the pdf, cdf or sf
  double level;
  /// Zero, or level / drift: the transform is multiplied by exp(q delay) without cancellation.
  double delay = 0;
  /// Takes only the front: the part that arrives with the drift, at time level / drift. Only at
  /// high frequencies is it separate from the rest, and analytic.
  bool front_only = false;

  bool operator==(const Target&) const = default;
};

/// The values of q at which a transform is sampled, in the coordinates of a frame.
struct Nodes {
  enum class Shape {
    line,  ///< start + i k step
    /// start + (usual_probes[k] - usual_probes[0]) step, on the real axis
    probes,
    /// start * exp(i k step), as in `Roots::rising_on_circle`. It needs a positive drift and next
    /// to no diffusion.
    circle,
  };

  Shape shape;
  double start, step;
  /// Samples minus the derivative of the transform, which belongs to t times the curve.
  bool differentiated = false;

  auto operator<=>(const Nodes&) const = default;
};

/// The transforms of one process at one set of nodes.
///
/// Roots and residues do not depend on the target. They are found as they are needed, and kept, and
/// so are the samples of the latest target.
class PassageTransform {
 public:
  virtual ~PassageTransform() = default;

  /// The samples at the first `count` nodes or more, each divided by exp(log_scale).
  virtual const Samples& samples(const Target& target, std::size_t count) = 0;
  /// Of the latest samples. Only among probes does it differ from node to node.
  virtual double log_scale(std::size_t k = 0) const = 0;
};

template <simd::Isa>
struct PassageKernels {
  /// `intensity` is that of the jumps before any change of frame, and `divide` a real point at
  /// which the frame's exponent is below the real part of every node. The frame must outlive the
  /// result, and so must `stored_terms`, which counts the pairs of a node and a root that it keeps.
  /// Derivatives are rare and slow to compile, so only the baseline set has them.
  static std::unique_ptr<PassageTransform> make(const Frame& frame, double intensity, double divide,
                                                Nodes nodes, std::size_t& stored_terms);
};

}  // namespace firstpassage::levy
