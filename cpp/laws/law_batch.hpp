#pragma once

// A law over broadcast arrays, in parallel.

#include "laws/law.hpp"
#include "runtime/strided.hpp"

namespace firstpassage {

enum class Summary { hit_probability, mean, variance };

void evaluate(const Law& law, Quantity quantity, const Strided<Case>& cases,
              const Strided<double>& x, std::span<double> out, int threads);

void draw(const Law& law, Seed seed, std::uint64_t first, const Strided<Case>& cases,
          std::span<double> out, int threads);

/// One value for each of the law's cases.
void summarise(const Law& law, Summary summary, std::span<double> out, int threads);

}  // namespace firstpassage
