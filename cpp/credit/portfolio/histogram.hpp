#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace firstpassage::credit {

/// How many scenarios had a value, with one weight and in one stratum.
struct Bin {
  double value, weight;
  std::int64_t stratum, frequency;
};

/// From and to columns of one length.
std::vector<Bin> to_bins(std::span<const double> values, std::span<const double> weights,
                         std::span<const std::int64_t> strata,
                         std::span<const std::int64_t> frequencies);
void from_bins(std::span<const Bin> bins, std::span<double> values, std::span<double> weights,
               std::span<std::int64_t> strata, std::span<std::int64_t> frequencies);

/// Orders bins by value, weight and stratum, and adds up those that agree in all three.
void merge_bins(std::vector<Bin>& bins);

}  // namespace firstpassage::credit
