#pragma once

// The trapezoid rule for the Bromwich integral of the hitting time's transform L, on the hyperbola
//
//   s(y) = vertex + scale (sin(angle) - sin(angle - i y)),   y = 0, +-step, +-2 step, ...
//
// It leaves the real axis upright, and leans to the left by `angle` in the end. One set of values
// of L serves a whole range of times. ou/inversion.hpp chooses the hyperbola.

#include <array>

#include "laws/law.hpp"
#include "math/log_value.hpp"
#include "ou/band.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::ou {

struct Hyperbola {
  double vertex, scale, angle, step;
};

/// Complex numbers at neighbouring nodes, as many as the widest vector holds.
struct NodeBlock {
  static constexpr std::size_t size = 8;
  std::array<double, size> re, im;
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

struct HyperbolaRule {
  struct Result {
    LogValue value = LogValue::unknown();
    bool is_too_coarse = false;  ///< whether half the step would do better
  };

  /// Takes as many nodes as the times from `earliest` on need.
  HyperbolaRule(const Band& band, double from, const Hyperbola& path, double earliest);

  /// The pdf, cdf, sf or hazard.
  Result at(Quantity quantity, double time) const;

  Hyperbola path;
  double log_scale = 0;          ///< what the logarithms of the terms are measured from
  bool subtracts_one = false;    ///< whether the terms hold L - 1, and not L
  std::vector<TermBlock> terms;  ///< none if they did not die out
};

template <simd::Isa>
struct HyperbolaKernels {
  /// Adds the next block, with L right to exp(-depth). The first one sets the form of the terms.
  static void add_terms(HyperbolaRule& rule, const Band& band, double from, double depth);
  /// Those that the quantity needs of the sums of the terms times 1, 1 / s and (s - vertex) / s.
  static std::array<TermSum, 3> sum(const HyperbolaRule& rule, Quantity quantity, double time);
};

}  // namespace firstpassage::ou
