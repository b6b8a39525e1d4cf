#pragma once

// Passes over scenarios that never hold more than one block of them a thread.

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "joint/sampling/sampler.hpp"
#include "runtime/constants.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {

struct Simulation {
  const joint::Sampler& sampler;
  Seed seed;
  std::uint64_t first, scenarios;
  int threads;

  /// Scenarios go to threads in runs of this length. There are never more than 1024 runs, and they
  /// do not depend on the thread count, so sums kept by run are small and reproducible.
  std::size_t run_length() const {
    const std::size_t block = sampler.block();
    return block * (scenarios / block / 1024 + 1);
  }
  std::size_t runs() const { return (scenarios + run_length() - 1) / run_length(); }
};

struct Default {
  std::size_t name;
  double time;
};

/// Calls `visit(run, scenario, defaults)` for every scenario, counted from `first`, with its
/// defaults in the order of the names. `make_visitor` is called once by each thread.
template <class MakeVisitor>
void scan_defaults(const Simulation& simulation, joint::Detail detail, MakeVisitor make_visitor) {
  const std::size_t names = simulation.sampler.names(), block = simulation.sampler.block();
  const std::size_t run_length = simulation.run_length();
  parallel_for_with_state(simulation.scenarios, run_length, simulation.threads, [&] {
    return [&, fill = simulation.sampler.worker(simulation.seed, detail), visit = make_visitor(),
            rows = std::vector<double>(block * names),
            defaults = std::vector<Default>(names)](std::size_t begin, std::size_t end) mutable {
      for (std::size_t scenario = begin; scenario < end; scenario += block) {
        check_interrupt();
        const std::size_t count = std::min(block, end - scenario);
        fill(simulation.first + scenario, std::span(rows).first(count * names));
        for (std::size_t slot = 0; slot < count; ++slot) {
          const double* row = &rows[slot * names];
          std::size_t found = 0;
          for (std::size_t name = 0; name < names; ++name) {
            defaults[found].name = name;
            found += row[name] < infinity;
          }
          for (std::size_t i = 0; i < found; ++i) defaults[i].time = row[defaults[i].name];
          visit(begin / run_length, scenario + slot, std::span(defaults).first(found));
        }
      }
    };
  });
}

}  // namespace firstpassage::credit
