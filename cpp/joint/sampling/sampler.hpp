#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "runtime/random.hpp"

namespace firstpassage::joint {

/// What the caller needs to know about each exit.
enum class Detail {
  time,
  occurrence  ///< the same names exit, but their times may be any finite number
};

/// A source of scenarios: rows of exit times, one a name, infinite past the horizon. A row depends
/// on the seed and the scenario's number alone.
struct Sampler {
  /// Fills the rows of scenarios first, first + 1, ..., at most `block` of them. It owns scratch
  /// memory, so each thread needs its own.
  using Worker = std::function<void(std::uint64_t first, std::span<double> rows)>;

  std::size_t names, block;
  std::function<Worker(Seed, Detail)> worker;  ///< which must not outlive the sampler
};

/// Keeps a model, and makes its workers for the active instruction set. The model declares
/// `template <simd::Isa> worker(Seed, Detail)`, and a *.simd.cpp file defines that.
template <class Model>
auto workers_of(Model model) {
  return [kept = std::make_shared<const Model>(std::move(model))](Seed seed, Detail detail) {
    return simd::dispatch([&](auto isa) { return kept->template worker<isa>(seed, detail); });
  };
}

template <class Model>
Sampler sampler_of(Model model) {
  return {model.names(), model.block(), workers_of(std::move(model))};
}

/// How many names fit in the cache with one vector of scenarios.
inline constexpr std::size_t names_in_cache = 2048;

/// A block size for scenarios that take so many doubles each: whole vectors, and within the cache.
constexpr std::size_t scenarios_in_cache(std::size_t doubles_each) {
  return 8 * std::clamp<std::size_t>(names_in_cache / doubles_each, 1, 64);
}

void sample_times(const Sampler& sampler, Seed seed, std::uint64_t first, std::span<double> rows,
                  int threads);

}  // namespace firstpassage::joint
