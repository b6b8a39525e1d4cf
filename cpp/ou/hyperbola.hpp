#pragma once

// The trapezoid rule for the Bromwich integral of the hitting time's transform L, on the hyperbola
//
//   s(y) = vertex + scale (sin(angle) - sin(angle - i y)),   y = 0, +-step, +-2 step, ...
//
// It leaves the real axis upright, and leans to the left by `angle` in the end. One set of values
// of L serves a whole range of times. ou/inversion.hpp chooses the hyperbola.

#include <span>
#include <vector>

#include "laws/law.hpp"
#include "math/log_value.hpp"
#include "ou/transform.hpp"

namespace firstpassage::ou {

struct Hyperbola {
  double vertex, scale, angle, step;
};

/// The terms of the rule, at a block of nodes: weight * exp(log_size + offset * time).
struct TermBlock {
  NodeBlock offset;  ///< s - vertex
  NodeBlock log_size, weight;
  double needed_until;  ///< at later times these terms are negligible
};

/// The real parts of some terms, added over the even nodes and the odd, and their magnitudes.
struct TermSum {
  double even, odd, size;

  double value() const { return even + odd; }
};

struct TermSums {
  TermSum plain, over_s, offset_over_s;  ///< of the terms times 1, 1 / s and (s - vertex) / s
};

template <simd::Isa>
struct HyperbolaKernels {
  /// The nodes from number `first` on, with their weights and no sizes.
  static TermBlock nodes(const Hyperbola& path, std::size_t first);
  /// Turns terms with the sizes L into terms with the sizes L - 1.
  static void subtract_one(TermBlock& terms);
  /// The sums that the quantity needs.
  static TermSums sum(Quantity quantity, std::span<const TermBlock> terms, double vertex,
                      double time);
};

class HyperbolaRule {
 public:
  struct Result {
    LogValue value = LogValue::unknown();
    bool is_too_coarse = false;  ///< whether half the step would do better
  };

  /// Takes as many nodes as the times from `earliest` on need.
  HyperbolaRule(const Band& band, double from, const Hyperbola& path, double earliest);

  /// The pdf, cdf, sf or hazard.
  Result at(Quantity quantity, double time) const;

 private:
  double vertex_;
  double log_scale_ = 0;          ///< what the logarithms of the terms are measured from
  bool subtracts_one_ = false;    ///< whether the terms hold L - 1, and not L
  std::vector<TermBlock> terms_;  ///< none if they did not die out
};

}  // namespace firstpassage::ou
