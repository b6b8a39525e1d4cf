#pragma once

// The curves of a passage time from their transforms in passage_transform.hpp, with small relative
// error. Each is inverted by math/bromwich.hpp, along a vertical line: further left, where Talbot's
// contours go, the rising and the falling roots of psi = q exchange members.
//
// The line stays to the right of the transform's first singularity. That is the pole at 0 for the
// cdf, and otherwise mostly the branch point at min psi, where two roots meet. At late times the
// line lies just beside it. The work is then done in the frame of that minimum, which splits the
// factor exp(t min psi) off the curve. Three kinds of curve need more.
//
// 1. The front. With little diffusion, the paths that the drift carries all arrive close to the
//    time level / drift, where g has a jump or a kink. A sum that resolves it from a distance d
//    takes about 87 t / d nodes. But at high frequencies the front is one term of the transform,
//    that of the root near q / drift. With W(w) the fade that ends at the frequency w,
//
//      1 = W(w) + (W(2w) - W(w)) + (W(4w) - W(2w)) + ...,
//
//    and only that term is summed under the octaves after W(w). Each sees half as far in time as
//    the last, so its step can be twice as long, and the work grows only as log(t / d).
//
// 2. Behind the front of a close level, g is tiny beside its own past, which has to cancel along
//    any line. There exp(q t) G(q) decays to the left, and the line is closed into a circle round
//    all the singularities of G. Cauchy's integral over that circle does not see the past.
//
// 3. A tail like t^(-3/2) comes from a term like sqrt(q - min psi), which is lost in rounding
//    beside G(min psi). There -G' is inverted, which has no such constant, and gives t g(t).

#include <map>
#include <optional>

#include "levy/passage_transform.hpp"

namespace firstpassage::levy {

/// exp(decay) times a factor. The decay is kept apart because far in the tail it would swallow the
/// factor, and it cancels from the hazard.
struct CurveValue {
  double decay = 0;
  LogValue factor;

  LogValue whole() const { return {decay + factor.log, factor.error}; }
};

/// The curves of passage over a level, for one process that can rise and has jumps.
///
/// Lines are chosen from a lattice that depends on nothing but the question, and their roots are
/// kept. So times and levels share work, while no result depends on what was asked before. For one
/// thread at a time.
class CurveInversion {
 public:
  /// The exponent must be that of the process itself, in no other frame.
  explicit CurveInversion(const Exponent& exponent) : plain_{exponent} {}
  CurveInversion(const CurveInversion&) = delete;

  /// The curve at time t, where paths that have not yet jumped contribute exp(log_unjumped).
  CurveValue operator()(Quantity curve, double level, double t, double log_unjumped);

 private:
  struct Question {
    Target target;
    double t, log_unjumped;
    double unit;  ///< of the lattice of lines
    bool differentiated = false;

    /// The density jumps at an atom, and takes its value from this share of t later, which is less
    /// than the rounding of t.
    static constexpr double instant = 1e-17;

    /// The time since the delay.
    double time() const { return t == target.delay ? instant * t : t - target.delay; }
  };

  CurveValue invert(const Question& question);
  CurveValue sum_along(const Frame& frame, BromwichLine line, const Question& question);
  Sample front_octaves(const Frame& frame, BromwichLine line, const Question& question, int level,
                       double negligible);
  std::optional<CurveValue> density_behind_front(double level, double t, double log_unjumped);

  PassageTransform& transform_at(const Frame& frame, Nodes nodes);
  double singularity(Quantity curve);

  Frame plain_;
  std::optional<Frame> bottom_;  ///< at the minimum of psi
  std::map<std::pair<const Frame*, Nodes>, std::unique_ptr<PassageTransform>> transforms_;
  std::size_t stored_terms_ = 0;
};

}  // namespace firstpassage::levy
