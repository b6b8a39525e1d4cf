#include "joint/sampling/bridge_sampler.hpp"

#include <cmath>

namespace firstpassage::joint {

BridgeTables::BridgeTables(const Clocks& clocks)
    : deviation(clocks.advances.size()),
      share(clocks.advances.size()),
      scatter(clocks.advances.size()),
      total(clocks.names()) {
  for (std::size_t i = clocks.advances.size(); i-- > 0;) {
    const double advance = clocks.advances[i];
    if (advance == 0) continue;
    double& remaining = total[i % total.size()];
    const double later = remaining;
    remaining += advance;
    deviation[i] = std::sqrt(advance);
    share[i] = advance / remaining;
    scatter[i] = std::sqrt(share[i] * later);
  }
}

std::size_t BridgeSampler::block() const {
  return scenarios_in_cache(names() + model_.factors->factors * (model_.clocks.pieces() + 1));
}

Sampler::Worker BridgeSampler::worker(Seed seed, Detail detail) const {
  return [this, seed, fill = worker_given({}, seed, detail),
          paces = std::vector(model_.draw_paces ? block() : 0, 1.0)](
             std::uint64_t first, std::span<double> rows) mutable {
    if (!paces.empty())
      model_.draw_paces(seed, first, std::span(paces).first(rows.size() / names()));
    fill(first, {}, paces, rows);
  };
}

BridgeSampler::WorkerGiven BridgeSampler::worker_given(std::span<const double> profile, Seed seed,
                                                       Detail detail) const {
  return simd::dispatch(
      [&](auto isa) { return BridgeKernels<isa>::worker(model_, tables_, profile, seed, detail); });
}

}  // namespace firstpassage::joint
