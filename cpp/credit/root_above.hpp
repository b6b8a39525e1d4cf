#pragma once

#include "numerics/constants.hpp"
#include "numerics/roots.hpp"

namespace firstpassage::credit {

/// Where a rising function that is negative at `low` reaches zero, or infinity if it never does.
template <class Function>
double find_root_above(Function f, double low, std::string_view what) {
  for (double stride = 4; low > 0 && low * stride < infinity; stride *= 2) {
    if (f(low * stride) >= 0) return find_root(f, low, low * stride, what);
    low *= stride;
  }
  return low > 0 ? infinity : low;
}

}  // namespace firstpassage::credit
