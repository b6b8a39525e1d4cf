#include "credit/portfolio/histogram.hpp"

#include <algorithm>
#include <bit>
#include <tuple>

namespace firstpassage::credit {
namespace {

auto key(const Bin& bin) { return std::tie(bin.value, bin.weight, bin.stratum); }

/// Adds each bin to an equal one if that is still in a small cache. Most books repeat their bins
/// many times over, and this is far cheaper than to sort them all.
void merge_recent(std::vector<Bin>& bins) {
  constexpr int most_bits = 16;
  const int bits = std::min<int>(std::bit_width(bins.size()) + 1, most_bits);
  std::vector<std::size_t> cache(std::size_t{1} << bits);
  std::size_t kept = 0;
  for (const Bin bin : bins) {
    const std::uint64_t mixed = std::bit_cast<std::uint64_t>(bin.value) +
                                (std::bit_cast<std::uint64_t>(bin.weight) >> 40) + bin.stratum;
    std::size_t& seen = cache[((mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15) >> (64 - bits)];
    if (seen < kept && key(bins[seen]) == key(bin)) {
      bins[seen].frequency += bin.frequency;
    } else {
      bins[seen = kept++] = bin;
    }
  }
  bins.resize(kept);
}

}  // namespace

std::vector<Bin> to_bins(std::span<const double> values, std::span<const double> weights,
                         std::span<const std::int64_t> strata,
                         std::span<const std::int64_t> frequencies) {
  std::vector<Bin> bins(values.size());
  for (std::size_t i = 0; i < bins.size(); ++i)
    bins[i] = {values[i], weights[i], strata[i], frequencies[i]};
  return bins;
}

void from_bins(std::span<const Bin> bins, std::span<double> values, std::span<double> weights,
               std::span<std::int64_t> strata, std::span<std::int64_t> frequencies) {
  for (std::size_t i = 0; i < bins.size(); ++i) {
    values[i] = bins[i].value, weights[i] = bins[i].weight;
    strata[i] = bins[i].stratum, frequencies[i] = bins[i].frequency;
  }
}

void merge_bins(std::vector<Bin>& bins) {
  merge_recent(bins);
  std::ranges::stable_sort(bins, {}, key);
  std::size_t kept = 0;
  for (const Bin bin : bins) {
    if (kept > 0 && key(bins[kept - 1]) == key(bin)) {
      bins[kept - 1].frequency += bin.frequency;
    } else {
      bins[kept++] = bin;
    }
  }
  bins.resize(kept);
}

}  // namespace firstpassage::credit
