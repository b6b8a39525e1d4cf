#pragma once

// Passes over scenarios that never hold more than one block of them a thread.

#include <algorithm>
#include <cstdint>

#include "credit/portfolio/scenario_source.hpp"
#include "runtime/constants.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {

struct Simulation {
  const ScenarioSource& source;
  Seed seed;
  std::uint64_t first, scenarios;
  int threads;

  /// Scenarios go to threads in runs of this length. There are never more than 1024 runs, and they
  /// do not depend on the thread count, so sums kept by run are small and reproducible.
  std::size_t run_length() const {
    const std::size_t block = source.block();
    return block * (scenarios / block / 1024 + 1);
  }
  std::size_t runs() const { return (scenarios + run_length() - 1) / run_length(); }
};

/// Calls `visit(run, scenario)` for every scenario, in order within each run. `make_visitor` is
/// called once by each thread.
template <class MakeVisitor>
void scan_defaults(const Simulation& simulation, joint::Detail detail, MakeVisitor make_visitor) {
  const std::size_t block = simulation.source.block(), run_length = simulation.run_length();
  parallel_for_with_state(simulation.scenarios, run_length, simulation.threads, [&] {
    return [&, draw = simulation.source.worker(simulation.seed, detail), visit = make_visitor()](
               std::size_t begin, std::size_t end) mutable {
      const ScenarioSource::Visitor in_run = [&, run = begin / run_length](const Scenario& drawn) {
        visit(run, drawn);
      };
      for (std::size_t scenario = begin; scenario < end; scenario += block) {
        check_interrupt();
        draw(simulation.first + scenario, std::min(block, end - scenario), in_run);
      }
    };
  });
}

}  // namespace firstpassage::credit
