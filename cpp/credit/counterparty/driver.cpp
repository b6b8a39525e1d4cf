#include "credit/counterparty/driver.hpp"

#include <numeric>

#include "math/roots.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::credit {

std::pair<double, double> moment_range(const levy::Exponent& psi) {
  return {psi.down_poles().empty() ? -infinity : psi.down_poles().back().rate,
          psi.up_poles().empty() ? infinity : psi.up_poles().front().rate};
}

Driver::Driver(levy::Exponent exponent) : psi(std::move(exponent)) {
  const levy::Frame bottom = levy::Frame::at_minimum(psi);
  minimiser = bottom.shift;
  minimum = bottom.level;
}

Start::Start(const levy::Exponent& psi, double decay_rate)
    : decay_rate(decay_rate), law(psi, decay_rate) {
  const levy::RealRoots roots(psi, -decay_rate);
  const auto poles = psi.up_poles();
  for (const auto& set : roots.sets) {
    auto& factors = products.emplace_back(1, Factor{law.tail_rate(), 0});
    for (std::size_t k = 0; k < set.size(); ++k) {
      const Complex rate = set[k].minus(-roots.frame.shift);
      factors.push_back({rate, k < poles.size() ? rate / poles[k].rate : 0});
    }
  }
}

double rounding_of_tilt(const levy::Exponent& psi, Complex u, double time) {
  return epsilon * magnitude(u * psi.at({0, u}).slope) * time;
}

double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate) {
  // A change of drift tilts psi. The tangent that meets the axis at -decay_rate is made level.
  const auto slope = [&](double z) { return psi.at({0, z}).slope.real(); };
  const auto excess = [&](double z) { return z * slope(z) - psi(z) - decay_rate; };
  const double wall = moment_range(psi).second;
  if (psi.sigma() == 0 && wall == infinity && psi.intensity() <= decay_rate) return not_a_number;
  double low = 0, high = std::min(std::sqrt(2 * decay_rate / psi.variance()), wall / 2);
  for (int step = 0; step < 50 && excess(high) < 0; ++step) {
    low = high;
    high = std::min(8 * high, std::midpoint(high, wall));
  }
  if (!(excess(high) >= 0)) return not_a_number;
  return psi.drift() - slope(find_root(excess, low, high, "the drift"));
}

}  // namespace firstpassage::credit
