#pragma once

// The pair law over arrays of times and of pairs, in parallel.

#include <span>

#include "joint/pair/pair_law.hpp"

namespace firstpassage::joint {

/// The last two take one time only, the first.
enum class PairQuantity { pdf, cdf, sf, exactly_one, default_correlation };

struct Pair {
  Motion one, two;
  double rho;
};

void evaluate(const PairLaw& law, PairQuantity quantity, std::span<const double> t1,
              std::span<const double> t2, std::span<double> out, int threads);

/// `out` has a row for each pair and a column for each time.
void evaluate(std::span<const Pair> pairs, PairQuantity quantity, std::span<const double> t1,
              std::span<const double> t2, std::span<double> out, int threads);

}  // namespace firstpassage::joint
