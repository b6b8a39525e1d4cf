#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "ou/band.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::ou {

/// Complex numbers at neighbouring nodes of a contour, as many as the widest vector holds.
struct NodeBlock {
  static constexpr std::size_t size = 8;
  std::array<double, size> re, im;
};

template <simd::Isa>
struct TransformKernels {
  /// The logarithm of the hitting time's Laplace transform L(s), with relative accuracy where L is
  /// near 1. Each s has Im s >= 0 and lies within 135 degrees of the real axis, as seen from the
  /// first pole. The error is about exp(-depth), or that of rounding. Gives NaN where that would
  /// take too many steps.
  static NodeBlock log_transform(const Band& band, double from, const NodeBlock& s, double depth);
};

}  // namespace firstpassage::ou
