#include "joint/copula_sampler.hpp"

#include "brownian/simd_quantile.hpp"
#include "joint/simd_factors.hpp"

namespace firstpassage::joint {

using namespace simd;

template <Isa isa>
Sampler::Worker CopulaKernels<isa>::scores(const FactorModel& factors, Seed seed) {
  return [&factors, panel = FactorPanel(factors, seed.derive("copula factor"))](
             std::uint64_t first, std::span<double> rows) mutable {
    const std::size_t names = factors.names, scenarios = rows.size() / names;
    panel.draw(first, scenarios, 1, 0);
    for (std::size_t name = 0; name < names; ++name) {
      for_each_vector(scenarios, [&](Lanes lanes) {
        // The half-normal of the same rank as z is 1 / sqrt t, for the driftless passage over a
        // unit distance whose survival probability is Phi(z).
        const Real z = panel.common(factors.row(name), 0, lanes.first);
        const Real time = passage_quantile(1.0, 0.0, z > 0.0, normal_smaller_tail(z));
        const auto scores = to_array(1 / sqrt(time));
        for (std::size_t k = 0; k < lanes.count; ++k) {
          rows[(lanes.first + k) * names + name] = scores[k];
        }
      });
    }
  };
}

template struct CopulaKernels<target>;

}  // namespace firstpassage::joint
