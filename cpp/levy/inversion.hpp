#pragma once

#include <map>
#include <optional>
#include <tuple>

#include "levy/passage_transform.hpp"

namespace firstpassage::levy {

/// A positive number exp(decay + log). The decay is kept apart because far in the tail it would
/// swallow the rest, and it cancels from the hazard.
struct Approximation {
  double decay = 0, log = -infinity;
  double error = 0;  ///< relative; 1 if the number is only a bound
};

/// The curves of passage over a level, for one process that can rise and has jumps.
///
/// Lines are chosen from a lattice that depends on nothing but the question, and their roots are
/// kept. So times and levels share work, while no result depends on what was asked before. For one
/// thread at a time.
class Inversion {
 public:
  explicit Inversion(const Exponent& exponent);
  Inversion(const Inversion&) = delete;

  /// The curve at time t, where paths that have not yet jumped contribute exp(log_unjumped).
  Approximation operator()(Curve curve, double level, double t, double log_unjumped);

 private:
  struct Question {
    Target target;
    double t, log_unjumped;
    double unit;  ///< of the lattice of lines
  };
  template <class T>
  using Lines = std::map<std::pair<const Frame*, BromwichLine>, TransformLine<T>>;

  template <class T>
  Approximation invert(const Question& question);
  template <class T>
  Approximation sum_along(const Frame& frame, BromwichLine line, const Question& question);
  template <class T>
  Sample front_beyond(double frequency, const Frame& frame, double abscissa,
                      const Question& question, double log_scale) const;
  template <class T>
  TransformLine<T>& transforms(const Frame& frame, BromwichLine line);

  std::optional<Approximation> density_behind_front(double level, double t,
                                                    double log_unjumped) const;

  double singularity(Curve curve);
  double front_width(double level) const;
  void limit_memory();

  Frame plain_;
  std::optional<Frame> bottom_;
  std::tuple<Lines<Complex>, Lines<Dual>> lines_;
  std::size_t stored_terms_ = 0;
};

}  // namespace firstpassage::levy
