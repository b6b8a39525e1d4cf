#pragma once

// What a book loses when a name defaults, as a step function of the time of the default.

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "credit/curves/survival_curve.hpp"
#include "credit/portfolio/scenario_source.hpp"

namespace firstpassage::credit {

/// Columns, with any number of rows for a name. A position loses notional * (1 - recovery) if its
/// name defaults at or before its maturity. No name defaults at time 0 itself.
struct Positions {
  std::span<const std::int64_t> name;
  std::span<const double> notional, recovery, maturity;
};

/// The sum of each name's `amounts`, which have either sign.
void net_by_name(std::span<const std::int64_t> name, std::span<const double> amounts,
                 std::span<double> net);

double expected_loss(const Positions& positions, const SurvivalCurve& curves, double horizon);

class Exposures {
 public:
  /// What a default does after the name's previous step, and at or before `until`.
  struct Step {
    double until, loss, recovered;
    double gross;  ///< the absolute notionals behind `loss`, which set its rounding error
  };

  /// A name has a step for each of its maturities inside the horizon, and a last one without end.
  Exposures(const Positions& positions, std::size_t names, double horizon);

  std::size_t names() const { return first_step_.size() - 1; }
  std::span<const Step> steps() const { return steps_; }
  std::span<const Step> steps(std::size_t name) const {
    return steps().subspan(first_step_[name], first_step_[name + 1] - first_step_[name]);
  }

  /// What the sampler must tell: times matter only if some position matures inside the horizon.
  joint::Detail detail() const {
    return steps_.size() > names() ? joint::Detail::time : joint::Detail::occurrence;
  }

  const Step& at(const Default& event) const {
    const auto own = steps(event.name);
    return *std::ranges::lower_bound(own.begin(), own.end() - 1, event.time, {}, &Step::until);
  }

  /// The loss of a scenario.
  double loss(std::span<const Default> defaults) const;

 private:
  std::vector<Step> steps_;
  std::vector<std::size_t> first_step_;  ///< of each name, and the end of the last
  /// If every name has one step, its loss. These are small enough to stay in the cache.
  std::vector<double> only_loss_;
  bool has_shorts_;
};

}  // namespace firstpassage::credit
