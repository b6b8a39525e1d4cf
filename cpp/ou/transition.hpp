#pragma once

#include <span>

#include "laws/law.hpp"
#include "ou/band.hpp"

namespace firstpassage::ou {

/// A move of the process `which` from `start` to `end` in the time `elapsed` > 0.
struct Move {
  Case which;
  double elapsed, start, end;
};

/// The transition density of each move, or its logarithm. An infinite time gives the stationary
/// density. Moves of one process over the same time share most of their work.
void transition_densities(std::span<const Process> processes, std::span<const Move> moves,
                          bool as_logs, std::span<double> out, int threads);

}  // namespace firstpassage::ou
