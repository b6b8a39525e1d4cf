#include "credit/counterparty/driver.hpp"

#include <numeric>

#include "math/roots.hpp"

namespace firstpassage::credit {
namespace {

/// The bracket grows by this factor, or goes halfway to the pole. After so many steps it is within
/// rounding of the pole.
constexpr double bracket_growth = 8;
constexpr int max_bracket_steps = 50;

}  // namespace

Driver::Driver(levy::Exponent exponent)
    : psi(std::move(exponent)), bottom(levy::Frame::at_minimum(psi)) {}

void Driver::match(double hazard, double maturity) {
  const double largest = -bottom.level,
               smallest = vanishing_share * std::min(largest, 1 / maturity);
  const double decay_rate = std::clamp(hazard / maturity, smallest, largest);
  if (!start || start->decay_rate() != decay_rate) start.emplace(psi, decay_rate);
}

double Driver::abscissa_of_convergence(double u) const {
  const double z = u + start->tail_rate();
  return z < bottom.shift ? psi(z) : bottom.level;
}

double drift_for_decay_rate(const levy::Exponent& psi, double decay_rate) {
  // A change of drift tilts psi. The tangent that meets the axis at -decay_rate is made level.
  const auto slope = [&](double z) { return psi.at({0, z}).slope.real(); };
  const auto excess = [&](double z) { return z * slope(z) - psi(z) - decay_rate; };
  const double pole = psi.moment_range().second;
  if (psi.sigma() == 0 && pole == infinity && psi.intensity() <= decay_rate) return not_a_number;
  double low = 0, high = std::min(std::sqrt(2 * decay_rate / psi.variance()), pole / 2);
  for (int step = 0; step < max_bracket_steps && excess(high) < 0; ++step) {
    low = high;
    high = std::min(bracket_growth * high, std::midpoint(high, pole));
  }
  if (!(excess(high) >= 0)) return not_a_number;
  return psi.drift() - slope(find_root(excess, low, high, "the drift"));
}

}  // namespace firstpassage::credit
