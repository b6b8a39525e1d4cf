#pragma once

// Laplace transforms in time of the passage over a level b > 0, for paths that have jumped.
//
// The passage time has the transform F = sum of A exp(-rho b) over the rising roots rho. Paths that
// creep over the level before their first jump contribute F0 = exp(-rho0 b), where rho0 is the root
// of the diffusion alone at q + intensity. That part is known in closed form, and holds the atom or
// the sharp peak, so only F - F0 is inverted. As the A sum to one, the difference can be taken term
// by term, and keeps its digits when jumps are rare or the level is close.

#include <span>
#include <vector>

#include "levy/exponent.hpp"
#include "levy/roots.hpp"
#include "math/bromwich.hpp"

namespace firstpassage::levy {

/// A function of time: the density, the probability of passage so far, or its complement.
enum class Curve { density, passed, surviving };

/// What is transformed.
struct Target {
  Curve curve;
  double level;
  /// Zero, or level / drift: the transform is multiplied by exp(q delay) without cancellation.
  double delay = 0;

  bool operator==(const Target&) const = default;
};

struct Sample {
  Complex value;
  double noise;  ///< an estimate of its rounding error
};

/// A circle has its nodes at abscissa * exp(i k step). It must be so large that every root is
/// either beside a pole or far out, and needs a positive drift and next to no diffusion.
enum class Contour { line, circle };

/// The transforms along one line, whose nodes are in the coordinates of a frame.
///
/// Roots and residues do not depend on the target, and are kept. With T = Dual the transforms are
/// differentiated, and so belong to t times the curve.
template <class T>
class TransformLine {
 public:
  TransformLine(const Frame& frame, double intensity, BromwichLine line,
                Contour contour = Contour::line);

  Complex node(std::size_t k) const;

  /// The samples are divided by the exponential of this, to keep them in range.
  double log_scale(const Target& target) const;

  /// At least the first `count` samples. The latest target's are kept.
  std::span<const Sample> samples(const Target& target, std::size_t count);

  /// At node k, the part of the transform that arrives with the drift, at time level / drift. Only
  /// at high frequencies is it separate from the rest, and analytic.
  Sample front(const Target& target, std::size_t k, double log_scale);

  std::size_t stored_terms() const { return terms_.size(); }

 private:
  struct Node {
    T q, inverse_q;
    T direct;  ///< rho0
    T atom;    ///< of the supremum
  };
  struct Term {
    T weight, rate;
    T lead;  ///< rho - rho0, to full relative accuracy
  };

  void add_node();
  void select_rising();
  std::span<const Term> terms_at(std::size_t k) const;
  T direct_exponent(const Target& target, std::size_t k) const;
  T exponent(const Target& target, std::size_t k, const Term& term, const T& direct) const;
  double largest_exponent(const Target& target) const;
  Sample sample(const Target& target, std::size_t k, double scale, bool front_only) const;

  const Frame* frame_;
  double intensity_;  ///< before any change of frame
  BromwichLine line_;
  Contour contour_;
  Roots roots_;
  std::vector<BasicPoint<T>> rising_;
  std::vector<Node> nodes_;
  std::vector<Term> terms_;
  Target sampled_{};
  std::vector<Sample> samples_;
};

}  // namespace firstpassage::levy
