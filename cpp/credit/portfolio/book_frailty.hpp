#pragma once

// A frailty in simulation (Davis and Pistorius, Theorem 3.1).
//
// A scenario draws U, and every name's clock runs U times as fast as its baseline L. The baseline
// solves E exp(-U L(t)) = survival(t), so each name keeps its curve. It is not linear between the
// curve's knots: its advance over each piece is exact, and a reading goes back to calendar time
// through L itself.

#include <cstdint>
#include <span>
#include <vector>

#include "inverse/frailty.hpp"
#include "joint/sampling/clocks.hpp"
#include "runtime/random.hpp"

namespace firstpassage::credit {

class BookFrailty {
 public:
  /// Its scale plays no part, and is changed to a mean of 1.
  explicit BookFrailty(const inverse::Frailty& law);

  const inverse::Frailty& law() const { return law_; }

  /// The baselines of clocks that show the cumulative hazard over `decay_rate`.
  joint::Clocks baselines(joint::Clocks clocks, double decay_rate) const;

  /// U for the scenarios first, first + 1, ...
  void draw(Seed seed, std::uint64_t first, std::span<double> out) const;

  /// A stratum for importance sampling: some states, or a range of one gamma law's upper tail.
  struct Stratum {
    std::size_t begin, end;  ///< among the components
    double least_tail, most_tail;
    double probability;
  };
  std::vector<Stratum> strata() const;

  /// U within a stratum, from a uniform.
  double value(const Stratum& stratum, double uniform) const;

 private:
  /// The component among those from `begin` to `end` that a uniform picks.
  const inverse::Frailty::Component& pick(std::size_t begin, std::size_t end, double uniform) const;

  inverse::Frailty law_;       ///< its components ascend in their means
  std::vector<double> below_;  ///< the weight before each component, and of all
};

}  // namespace firstpassage::credit
