#pragma once

// Scenarios as lists of defaults, each with the weight that it has in every estimate.

#include <cstdint>
#include <functional>
#include <span>

#include "joint/sampling/sampler.hpp"

namespace firstpassage::credit {

struct Default {
  std::size_t name;
  double time;
};

struct Scenario {
  std::uint64_t number;
  std::span<Default> defaults;  ///< in an order that depends on the scenario alone
  double weight = 1;            ///< its chance in the model, over its chance of being drawn
  std::size_t stratum = 0;
};

/// A scenario depends on the seed and its number alone.
struct ScenarioSource {
  using Visitor = std::function<void(const Scenario&)>;
  /// Visits `count` scenarios in order, at most `block` of them. It owns scratch memory, so each
  /// thread needs its own.
  using Worker = std::function<void(std::uint64_t first, std::size_t count, const Visitor&)>;

  std::size_t names;
  std::size_t block;  ///< a multiple of `strata`
  /// Scenarios come in independent rounds of this many, one from each stratum, counted from 0.
  std::size_t strata;
  std::function<Worker(Seed, joint::Detail)> worker;  ///< which must not outlive the source
};

/// The finite times in a row, in the order of the names. `room` has a place for every name.
std::span<Default> list_defaults(std::span<const double> row, std::span<Default> room);

/// A sampler's scenarios, all of weight 1.
ScenarioSource plain_scenarios(const joint::Sampler& sampler);

/// The same scenarios, of which the first 64 MiB are kept, so that a second pass need not draw
/// them.
ScenarioSource remembered(ScenarioSource source);

/// A pass over scenarios that never holds more than one block of them a thread.
struct Simulation {
  const ScenarioSource& source;
  Seed seed;
  std::uint64_t first, scenarios;
  int threads;

  /// Scenarios go to threads in runs of this length. There are never more than 1024 runs, and they
  /// do not depend on the thread count, so sums kept by run are small and reproducible.
  std::size_t run_length() const { return source.block * (scenarios / source.block / 1024 + 1); }
  std::size_t runs() const { return (scenarios + run_length() - 1) / run_length(); }

  /// Visits the scenarios of one run, in order.
  using Scan = std::function<void(const ScenarioSource::Visitor&)>;
  void for_each_run(joint::Detail, const std::function<void(std::size_t run, const Scan&)>&) const;
};

}  // namespace firstpassage::credit
