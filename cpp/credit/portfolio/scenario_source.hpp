#pragma once

// Scenarios as lists of defaults, each with the weight that it has in every estimate.

#include <cstdint>
#include <functional>
#include <memory>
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
class ScenarioSource {
 public:
  using Visitor = std::function<void(const Scenario&)>;
  /// Visits `count` scenarios in order, at most `block()` of them. It owns scratch memory, so each
  /// thread needs its own.
  using Worker = std::function<void(std::uint64_t first, std::size_t count, const Visitor&)>;

  virtual ~ScenarioSource() = default;
  virtual std::size_t names() const = 0;
  /// A multiple of `strata()`.
  virtual std::size_t block() const = 0;
  /// Scenarios come in independent rounds of this many, one from each stratum, counted from 0.
  virtual std::size_t strata() const = 0;
  virtual Worker worker(Seed seed, joint::Detail detail) const = 0;
};

/// The finite times in a row, in the order of the names. `room` has a place for every name.
std::span<Default> list_defaults(std::span<const double> row, std::span<Default> room);

/// A sampler's scenarios, all of weight 1.
std::unique_ptr<ScenarioSource> plain_scenarios(std::shared_ptr<const joint::Sampler> sampler);

}  // namespace firstpassage::credit
