#include "joint/sampling/exact_sampler.hpp"

#include <cmath>

namespace firstpassage::joint {

ExactModel::ExactModel(std::shared_ptr<const PairLaw> pair, double horizon)
    : law(std::move(pair)), horizon(horizon), any_hit(1 - law->sf(infinity, infinity)) {
  const double one = law->name(0).log_hit_probability(), two = law->name(1).log_hit_probability();
  first_share = one == two ? 0.5 : 1 / (1 + std::exp(two - one));
  if (law->starts_on_barrier()) return;
  for (const std::size_t i : {0, 1}) {
    const FirstHit& hit = law->first_hit(i);
    // The grid reaches further below a typical x than above it, as late hits have a heavy tail.
    const double s = time_at_score(hit.first, 1);
    const double y = std::abs(hit.offset + hit.slope * s) + hit.spread * std::sqrt(s);
    const double typical = std::fmin(std::fmax(y * hit.reach / s, 1e-100), 1e100);
    scale[i] = std::ldexp(1.0, 2 * octaves / 3 - std::ilogb(typical));

    squeeze.push_back(0);
    for (int k = 0, steps = 1 << bits_per_octave; k <= octaves * steps; ++k) {
      const double x = std::ldexp(1 + double(k % steps) / steps, k / steps) / scale[i];
      squeeze.push_back(std::exp(hit.wedge.log_clear(x)));
    }
    squeeze.push_back(1);
  }
}

}  // namespace firstpassage::joint
