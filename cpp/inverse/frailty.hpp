#pragma once

#include <vector>

namespace firstpassage::inverse {

/// A factor U >= 0 that multiplies hazards, with a mixture of gamma laws and atoms for its law.
class Frailty {
 public:
  struct Component {
    double weight, mean;
    double shape;  ///< infinite for an atom
  };

  explicit Frailty(std::vector<Component> components) : components_(std::move(components)) {}

  const std::vector<Component>& components() const { return components_; }

  /// A multiple of the factor, which matches curves alike. Its components ascend in their means.
  Frailty with_unit_mean() const;

  /// -log E exp(-U baseline): the cumulative hazard once the factor is averaged out. A baseline
  /// goes by its logarithm, since under a small shape it is exponential in the result.
  double averaged_hazard(double log_baseline) const;

  /// The inverse of `averaged_hazard`.
  double log_baseline(double averaged) const;

 private:
  std::vector<Component> components_;
};

}  // namespace firstpassage::inverse
