#include "joint/sampling/copula_sampler.hpp"

#include "brownian/simd_quantile.hpp"
#include "joint/sampling/simd_factors.hpp"

namespace firstpassage::joint {

using namespace simd;

template <Isa>
Sampler::Worker CopulaModel::worker(Seed seed, Detail) const {
  return [this, root_seed = seed.derive("copula root"),
          panel = FactorPanel(*factors, seed.derive("copula factor")),
          searches = std::vector<QuantileSearch>()](std::uint64_t first,
                                                    std::span<double> rows) mutable {
    const std::size_t names = motions.size(), scenarios = rows.size() / names;
    panel.draw(first, scenarios, 1, 0);
    searches.resize((scenarios + width - 1) / width);
    for (std::size_t name = 0; name < names; ++name) {
      // The half-normal of the same rank as z is 1 / sqrt t, for the driftless passage over a unit
      // distance whose survival probability is Phi(z).
      for (std::size_t k = 0; k < searches.size(); ++k) {
        const Real z = panel.common(factors->row(name), 0, k * width);
        searches[k].begin(1.0, 0.0, z > 0.0, normal_smaller_tail(z));
      }
      QuantileSearch::solve(searches);
      for_each_vector(scenarios, [&](Lanes lanes) {
        const auto scores = to_array(1 / sqrt(searches[lanes.first / width].time()));
        for (std::size_t k = 0; k < lanes.count; ++k) {
          rows[(lanes.first + k) * names + name] = scores[k];
        }
      });
    }
    for (std::size_t k = 0; k < scenarios; ++k) {
      solve(rows.subspan(k * names, names), {root_seed, first + k});
    }
  };
}

template Sampler::Worker CopulaModel::worker<target>(Seed, Detail) const;

}  // namespace firstpassage::joint
