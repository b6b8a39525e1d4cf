#include "joint/pair/first_hit.hpp"

#include "brownian/simd_hitting.hpp"
#include "joint/pair/simd_first_hit.hpp"
#include "joint/pair/simd_first_hit_grid.hpp"
#include "math/log_quadrature.hpp"

namespace firstpassage::joint {

using namespace simd;

// Each factor of the integrand is log-concave in the survivor's distance.
template <Isa isa>
LogValue FirstHitKernels<isa>::over_survivor(const FirstHit& hit, double s, Fate fate, double wait,
                                             double negligible) {
  const auto log_fate = [&](Real y) -> Real {
    if (fate == Fate::any) return 0.0;
    const Passage passage(y, hit.second.drift, 1.0);
    if (wait == infinity) return fate == Fate::hit_by ? passage.log_hit() : log(passage.miss());
    if (fate == Fate::hit_at) return passage.logpdf(Instant::at(wait));
    return fate == Fate::hit_by ? passage.logcdf(Instant::at(wait))
                                : passage.logsf(Instant::at(wait));
  };
  const Survivor survivor(hit, s, deviations_to(negligible));
  const auto integrand = [&](std::size_t, std::span<const double> points, std::span<LogValue> out) {
    for_each_vector(points.size(), [&](Lanes lanes) {
      const Real p = lanes.load(points.data());
      const auto logs = to_array(survivor.log_density(p) + log_fate(survivor.distance(p)));
      for (std::size_t i = 0; i < lanes.count; ++i) out[lanes.first + i] = rounded(logs[i]);
    });
  };
  // Unless the fate is rare, all that counts lies this many deviations from the likeliest distance.
  constexpr double bulk = 8.5;
  const double likeliest = std::max(-survivor.lowest_score(), 0.0);
  const std::array breaks{0.0, std::max(likeliest - bulk, 0.0), likeliest + bulk,
                          survivor.extent()};
  return integrate_peak(breaks, integrand,
                        {survivor_roughness, floor_of(negligible), survivor.meets_barrier()});
}

template <Isa isa>
std::optional<double> FirstHitKernels<isa>::on_grid(const FirstHit& hit, double to, Fate fate,
                                                    double time) {
  return FirstHitGrid(hit, to, time).integrate([&](Real y, Real wait) {
    const Passage passage(y, hit.second.drift, 1.0);
    return fate == Fate::hit_by ? passage.cdf(Instant::at(wait)) : passage.sf(Instant::at(wait));
  });
}

template struct FirstHitKernels<target>;

}  // namespace firstpassage::joint
