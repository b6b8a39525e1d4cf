#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <tuple>

#include "runtime/errors.hpp"

namespace firstpassage {

struct Tolerance {
  double relative, absolute = 0;
};

/// The sum of the first `count` panels, once their errors together meet the tolerance.
///
/// A panel has a `value` and an `error`. `split` turns one into a pair, and is given the worst each
/// time, for as long as there is room in `panels`.
template <class Panel, std::size_t capacity, class Split>
double sum_adaptively(std::array<Panel, capacity>& panels, std::size_t count, Tolerance tolerance,
                      Split split) {
  for (;; ++count) {
    double value = 0, error = 0;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < count; ++i) {
      value += panels[i].value;
      error += panels[i].error;
      if (panels[i].error > panels[worst].error) worst = i;
    }
    if (error <= tolerance.absolute + tolerance.relative * std::abs(value)) return value;
    if (count == capacity || std::isnan(error)) {
      throw ConvergenceError(message("an integral did not converge: it stalled at ", value,
                                     " with an error of ", error));
    }
    std::tie(panels[worst], panels[count]) = split(panels[worst]);
  }
}

}  // namespace firstpassage
