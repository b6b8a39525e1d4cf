#pragma once

// The curves of a passage time from their Laplace transforms, with small relative error.
//
// For a transform G and a line Re q = c to the right of its singularities, the trapezoid rule with
// the step h gives
//
//   g(t) = (h / pi) exp(c t) Re sum' over k >= 0 of G(c + i k h) exp(i k h t),
//
// plus damped copies of g that lie 2 pi / h apart. The first term counts half. bromwich.hpp puts
// the line near the saddle point of exp(q t) G(q), where the terms are no larger than their sum
// needs, and fades the sum out. Longer and longer sums are taken until two agree. The error is
// their difference, plus the rounding that the samples report.
//
// The line stays vertical, since the two families of roots exchange members further left. Three
// kinds of curve need more:
//
// - Beside the front, where the drift alone arrives, g has a jump or a sharp peak. Its high
//   frequencies are added an octave at a time.
// - Behind the front of a close level, g is tiny beside its own past. The line is closed into a
//   circle, which does not see that past.
// - So it is in a tail like t^(-3/2). There -G' is inverted, which gives t g(t).

#include <map>
#include <memory>
#include <optional>

#include "levy/passage_transform.hpp"
#include "math/log_value.hpp"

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
class Inversion {
 public:
  /// The exponent must be that of the process itself, in no other frame.
  explicit Inversion(const Exponent& exponent);
  Inversion(const Inversion&) = delete;

  /// The curve at time t, where paths that have not yet jumped contribute exp(log_unjumped).
  CurveValue operator()(Curve curve, double level, double t, double log_unjumped);

 private:
  struct Question {
    Target target;
    double t, log_unjumped;
    double unit;  ///< of the lattice of lines
    bool differentiated = false;

    /// The time since the delay. The density jumps at an atom, and takes its later value.
    double time() const { return t == target.delay ? 1e-17 * t : t - target.delay; }
  };

  CurveValue invert(const Question& question);
  CurveValue sum_along(const Frame& frame, BromwichLine line, const Question& question);
  Sample front_beyond(double frequency, const Frame& frame, double abscissa,
                      const Question& question, double unit);
  std::optional<CurveValue> density_behind_front(double level, double t, double log_unjumped);

  PassageTransform& transform_at(const Frame& frame, Nodes nodes);
  double singularity(Curve curve);
  double front_width(double level) const;
  void limit_memory();

  Frame plain_;
  std::optional<Frame> bottom_;  ///< at the minimum of psi
  std::map<std::pair<const Frame*, Nodes>, std::unique_ptr<PassageTransform>> transforms_;
  std::size_t stored_terms_ = 0;
};

}  // namespace firstpassage::levy
