#include "credit/portfolio/weighted_sample.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::credit {
namespace {

auto key(const Bin& bin) { return std::tie(bin.value, bin.weight, bin.stratum); }

/// Adds each bin to an equal one if that is still in a cache, whose size is a power of two.
void merge_recent(std::vector<Bin>& bins, std::size_t cache_size) {
  std::vector<std::size_t> cache(cache_size);
  std::size_t kept = 0;
  for (const Bin bin : bins) {
    const std::uint64_t mixed = std::bit_cast<std::uint64_t>(bin.value) +
                                (std::bit_cast<std::uint64_t>(bin.weight) >> 40) + bin.stratum;
    std::size_t& seen =
        cache[((mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15 >> 48) & (cache_size - 1)];
    if (seen < kept && key(bins[seen]) == key(bin)) {
      bins[seen].frequency += bin.frequency;
    } else {
      bins[seen = kept++] = bin;
    }
  }
  bins.resize(kept);
}

/// The reciprocal of the mean calibrated weight is concave and rises with the calibration, so
/// Newton's method approaches the root from below without passing it.
double find_calibration(std::span<const Bin> bins, double scenarios) {
  constexpr int most_steps = 100;
  constexpr double settled = 1e-9;  // an error that the last step has squared
  const Bin heaviest = std::ranges::max(bins, {}, &Bin::weight);
  const double lowest = double(heaviest.frequency) / scenarios - 1 / heaviest.weight;
  double calibration = 0;
  for (int step = 0; step < most_steps; ++step) {
    double mean = 0, square = 0;
    for (const Bin& bin : bins) {
      const double weight = calibrated(bin.weight, calibration);
      mean += double(bin.frequency) * weight;
      square += double(bin.frequency) * weight * weight;
    }
    const double change = (mean / scenarios - 1) * mean / square;
    calibration = std::max(calibration + change, lowest);
    if (std::abs(mean / scenarios - 1) < settled) break;
  }
  return calibration;
}

}  // namespace

void merge_bins(std::vector<Bin>& bins) {
  // Most books repeat their bins many times over, and a cache is far cheaper than to sort them all.
  constexpr std::size_t largest_cache = 1 << 16;
  merge_recent(bins, std::min(std::bit_ceil(2 * bins.size()), largest_cache));
  std::ranges::stable_sort(bins, {}, key);
  merge_recent(bins, 1);
}

WeightedSample::WeightedSample(std::vector<Bin> bins, std::size_t strata)
    : bins_(std::move(bins)), exact_(strata == 0) {
  for (const Bin& bin : bins_) scenarios_ += double(bin.frequency);
  if (exact_) scenarios_ = 1;
  if (!exact_) calibration_ = find_calibration(bins_, scenarios_);
  // A stratum has no variance until it has two scenarios.
  const bool pooled = exact_ || scenarios_ < 2 * double(strata);
  sizes_.resize(pooled ? 1 : strata);
  ones_ = Sums(sizes_.size());
  for (Bin& bin : bins_) {
    if (pooled) bin.stratum = 0;
    if (std::size_t(bin.stratum) >= sizes_.size()) throw InputError("no such stratum");
    bin.weight = calibrated(bin.weight, calibration_);
    sizes_[bin.stratum] += double(bin.frequency);
    ones_.add(bin, 1);
  }
}

void WeightedSample::Sums::add(const Bin& bin, double payoff) {
  const double term = double(bin.frequency) * bin.weight * payoff;
  by_stratum[bin.stratum] += term;
  plain += term;
  cross += term * bin.weight;
  square += term * bin.weight * payoff;
}

Estimate WeightedSample::estimate(const Sums& sums) const {
  const double n = scenarios_, strata = double(sizes_.size()), value = sums.plain / n;
  if (exact_ || n <= strata) return {value, exact_ ? 0 : infinity};
  const double centre = sums.cross / ones_.cross;
  const double overall = (sums.plain - centre * ones_.plain) / n;
  double within = sums.square - centre * sums.cross, between = 0, imbalance = 0;
  for (std::size_t s = 0; s < sizes_.size(); ++s) {
    imbalance += std::pow(sizes_[s] - n / strata, 2);
    if (sizes_[s] == 0) continue;
    const double mean = (sums.by_stratum[s] - centre * ones_.by_stratum[s]) / sizes_[s];
    within -= sizes_[s] * mean * mean;
    between += (mean - overall) * (mean - overall) / strata;
  }
  // An unfinished round leaves the strata unequal, at random.
  return {value, std::sqrt(std::max(within, 0.0) * n / (n - strata) + imbalance * between) / n};
}

Estimate WeightedSample::mean() const {
  double total = 0;
  for (const Bin& bin : bins_) total += double(bin.frequency) * bin.weight * bin.value;
  const double mean =
      bins_.front().value == bins_.back().value ? bins_[0].value : total / scenarios_;
  Sums centred(sizes_.size());
  for (const Bin& bin : bins_) centred.add(bin, bin.value - mean);
  return {mean, estimate(centred).standard_error};
}

double WeightedSample::quantile(double q) const {
  // The weight that is left out is summed from the nearer end.
  const double slack = 4 * epsilon * scenarios_;
  double mass = 0;
  if (q < 0.5) {
    for (const Bin& bin : bins_) {
      mass += double(bin.frequency) * bin.weight;
      if (mass >= q * (scenarios_ - slack)) return bin.value;
    }
    return bins_.back().value;
  }
  for (auto bin = bins_.rbegin(); bin != bins_.rend(); ++bin) {
    mass += double(bin->frequency) * bin->weight;
    if (mass > (1 - q) * scenarios_ + slack / 4) return bin->value;
  }
  return bins_.front().value;
}

std::vector<WeightedSample::Atom> WeightedSample::other_quantiles(double q) const {
  constexpr double reach = 8;  // standard errors
  // Going down, `at_most` is the chance that another sample's quantile is at most this loss.
  std::vector<Atom> law;
  Sums above(sizes_.size());
  double at_most = 1;
  for (std::size_t i = bins_.size(); i-- > 0 && at_most > 0;) {
    above.add(bins_[i], 1);
    if (i > 0 && bins_[i - 1].value == bins_[i].value) continue;
    const double spare = (1 - q) - above.plain / scenarios_;
    if (i > 0 && spare * scenarios_ > reach * std::sqrt(above.square)) continue;
    const double score = spare / std::max(estimate(above).standard_error, 1e-300);
    const double below =
        i == 0 || score < -reach ? 0 : std::min(at_most, std::erfc(-score / std::sqrt(2.0)) / 2);
    if (below < at_most) law.push_back({bins_[i].value, at_most - below});
    at_most = below;
  }
  return law;
}

Estimate WeightedSample::value_at_risk(double q) const {
  const double value = quantile(q);
  if (exact_ || scenarios_ == 1) return {value, exact_ ? 0 : infinity};
  double square = 0;
  for (const auto [other, chance] : other_quantiles(q)) {
    square += chance * (other - value) * (other - value);
  }
  return {value, std::sqrt(square)};
}

Estimate WeightedSample::mean_excess(double threshold) const {
  Sums sums(sizes_.size());
  for (auto bin = bins_.rbegin(); bin != bins_.rend() && bin->value > threshold; ++bin) {
    sums.add(*bin, bin->value - threshold);
  }
  return estimate(sums);
}

Estimate WeightedSample::expected_shortfall(double q) const {
  const double threshold = quantile(q);
  const auto [excess, error] = mean_excess(threshold);
  const double value = threshold + excess / (1 - q);
  if (exact_ || scenarios_ == 1) return {value, error};
  // Where losses are far apart, the variance jumps as the quantile moves from one to the next. It
  // is therefore averaged over a quantile that stays, one that falls and one that rises.
  double chances[2] = {}, offsets[2] = {}, variance = 0;
  for (const auto [other, chance] : other_quantiles(q)) {
    if (other == threshold) {
      variance += chance * error * error;
    } else {
      chances[other > threshold] += chance;
      offsets[other > threshold] += chance * (other - threshold);
    }
  }
  for (const int side : {0, 1}) {
    if (chances[side] == 0) continue;
    const Estimate moved = mean_excess(threshold + offsets[side] / chances[side]);
    variance += chances[side] * moved.standard_error * moved.standard_error;
  }
  return {value, std::sqrt(variance) / (1 - q)};
}

std::vector<Estimate> WeightedSample::probabilities() const {
  std::vector<Estimate> result;
  Sums sums(sizes_.size());
  for (std::size_t i = 0; i < bins_.size(); ++i) {
    sums.add(bins_[i], 1);
    if (i + 1 < bins_.size() && bins_[i + 1].value == bins_[i].value) continue;
    result.push_back(estimate(sums));
    result.back().value = std::min(result.back().value, 1.0);
    sums = Sums(sizes_.size());
  }
  return result;
}

std::vector<Estimate> WeightedSample::exceedances(std::span<const double> amounts) const {
  std::vector<Estimate> result(amounts.size());
  Sums above(sizes_.size());
  std::size_t left = bins_.size();
  for (std::size_t k = amounts.size(); k-- > 0;) {
    for (; left > 0 && bins_[left - 1].value > amounts[k]; --left) above.add(bins_[left - 1], 1);
    const bool certain = left == 0 || left == bins_.size();
    result[k] = certain ? Estimate{double(left == 0), 0} : estimate(above);
    result[k].value = std::min(result[k].value, 1.0);
  }
  return result;
}

}  // namespace firstpassage::credit
