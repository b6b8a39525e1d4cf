#pragma once

// A law over broadcast arrays, in parallel.

#include "laws/law.hpp"
#include "runtime/strided.hpp"

namespace firstpassage {

void evaluate(const Law& law, Quantity quantity, const Strided<Case>& cases,
              const Strided<double>& x, std::span<double> out, int threads);

void draw(const Law& law, Seed seed, std::uint64_t first, const Strided<Case>& cases,
          std::span<double> out, int threads);

}  // namespace firstpassage
