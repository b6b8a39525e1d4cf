#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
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
class Sampler {
 public:
  /// Fills the rows of scenarios first, first + 1, ..., at most `block()` of them. It owns scratch
  /// memory, so each thread needs its own.
  using Worker = std::function<void(std::uint64_t first, std::span<double> rows)>;

  virtual ~Sampler() = default;
  virtual std::size_t names() const = 0;
  virtual std::size_t block() const = 0;
  virtual Worker worker(Seed seed, Detail detail) const = 0;
};

/// How many names fit in the cache with one vector of scenarios.
inline constexpr std::size_t names_in_cache = 2048;

/// A block size for scenarios that take so many doubles each: whole vectors, and within the cache.
constexpr std::size_t scenarios_in_cache(std::size_t doubles_each) {
  return 8 * std::clamp<std::size_t>(names_in_cache / doubles_each, 1, 64);
}

void sample_times(const Sampler& sampler, Seed seed, std::uint64_t first, std::span<double> rows,
                  int threads);

}  // namespace firstpassage::joint
