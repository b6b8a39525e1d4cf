#pragma once

#include <span>

#include "laws/law.hpp"
#include "ou/band.hpp"

namespace firstpassage::ou {

/// A row of values at the ascending `times` for each path, which follows the process `cases[row]`
/// from `starts[row]` at time 0.
void sample_paths(std::span<const Process> processes, std::span<const Case> cases,
                  std::span<const double> starts, std::span<const double> times, Seed seed,
                  std::span<double> out, int threads);

}  // namespace firstpassage::ou
