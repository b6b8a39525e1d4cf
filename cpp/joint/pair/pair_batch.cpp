#include "joint/pair/pair_batch.hpp"

#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

double value(const PairLaw& law, PairQuantity quantity, double t1, double t2) {
  switch (quantity) {
    case PairQuantity::pdf:
      return law.pdf(t1, t2);
    case PairQuantity::cdf:
      return law.cdf(t1, t2);
    case PairQuantity::sf:
      return law.sf(t1, t2);
    case PairQuantity::exactly_one:
      return law.exactly_one(t1);
    default:
      return law.default_correlation(t1);
  }
}

/// Enough points to be worth a thread, and a pair's tables.
std::size_t grain_of(PairQuantity quantity) { return quantity == PairQuantity::pdf ? 512 : 4; }

}  // namespace

void evaluate(const PairLaw& law, PairQuantity quantity, std::span<const double> t1,
              std::span<const double> t2, std::span<double> out, int threads) {
  parallel_for(out.size(), grain_of(quantity), threads, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) out[k] = value(law, quantity, t1[k], t2[k]);
  });
}

void evaluate(std::span<const Pair> pairs, PairQuantity quantity, std::span<const double> t1,
              std::span<const double> t2, std::span<double> out, int threads) {
  const std::size_t times = t1.size(), grain = std::min(times, 8 * grain_of(quantity));
  if (times == 0) return;
  parallel_for(out.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    std::optional<PairLaw> law;
    for (std::size_t k = begin; k < end; ++k) {
      const Pair& pair = pairs[k / times];
      if (k == begin || k % times == 0) law.emplace(pair.one, pair.two, pair.rho);
      out[k] = value(*law, quantity, t1[k % times], t2[k % times]);
    }
  });
}

}  // namespace firstpassage::joint
