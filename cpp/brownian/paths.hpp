#pragma once

#include <span>

#include "runtime/random.hpp"

namespace firstpassage::brownian {

/// Fills a row of `out` for each path, with its values at `times`. The parameters are by path.
void sample_paths(std::span<const double> drift, std::span<const double> sigma,
                  std::span<const double> start, std::span<const double> times, Seed seed,
                  std::span<double> out, int threads);

}  // namespace firstpassage::brownian
