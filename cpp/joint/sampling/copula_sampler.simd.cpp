#include "joint/sampling/copula_sampler.hpp"

#include "brownian/simd_quantile.hpp"
#include "joint/sampling/simd_factors.hpp"

namespace firstpassage::joint {

using namespace simd;

template <Isa isa>
Sampler::Worker CopulaKernels<isa>::scores(const FactorModel& factors, Seed seed) {
  return [&factors, panel = FactorPanel(factors, seed.derive("copula factor")),
          searches = std::vector<QuantileSearch>()](std::uint64_t first,
                                                    std::span<double> rows) mutable {
    const std::size_t names = factors.names, scenarios = rows.size() / names;
    panel.draw(first, scenarios, 1, 0);
    searches.resize((scenarios + width - 1) / width);
    for (std::size_t name = 0; name < names; ++name) {
      // The half-normal of the same rank as z is 1 / sqrt t, for the driftless passage over a unit
      // distance whose survival probability is Phi(z).
      for (std::size_t k = 0; k < searches.size(); ++k) {
        const Real z = panel.common(factors.row(name), 0, k * width);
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
  };
}

template struct CopulaKernels<target>;

}  // namespace firstpassage::joint
