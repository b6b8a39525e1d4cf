// The moments of the passage time. They are derivatives at q = 0 of the transform in
// wiener_hopf.hpp, where a root moves at the speed 1 / psi'. Dual numbers carry them through the
// residues.

#include "levy/roots.hpp"
#include "levy/upward_passage.hpp"

namespace firstpassage::levy {
namespace {

/// The relative rounding of the variance above which a series is tried.
constexpr double poor_rounding = 1e-12;

struct Cumulants {
  double mean, variance;
  double rounding;  ///< of the variance
};

/// With rho the first root, which vanishes at q = 0, the transform is exp(-rho level) (1 + rho H).
/// The cumulants follow from H and its derivative, and -H is the mean overshoot.
Cumulants by_residues(const Exponent& psi, double level) {
  if (level == 0) return {0, 0, 0};
  const double speed = psi.mean();
  if (speed <= 0) return {infinity, infinity, 0};

  const RealRoots roots(psi, 0);
  const Dual first{0, 1 / speed};
  Dual sum = 0.0;
  for (const std::vector<Point>& set : roots.sets) {
    std::vector<BasicPoint<Dual>> others;
    for (const Point& root : std::span(set).subspan(1)) {
      others.push_back({root.base, {root.offset, reciprocal(psi.at(root).slope)}});
    }
    for (std::size_t i = 0; i < others.size(); ++i) {
      const Dual weight = residue<Dual>(others, psi.up_poles(), i);
      sum = sum + weight * level * mean_decay((others[i].value() - first) * level);
    }
    if (!psi.creeps_up()) sum = sum - root_ratio<Dual>(others, psi.up_poles());
  }
  const Dual h = sum * (1 / double(roots.sets.size()));
  const double overshoot_time = -h.value.real() / speed, mean = level / speed + overshoot_time;
  const double spread = psi.variance() / speed * mean / speed;
  return {mean, spread + 2 * h.derivative.real() / speed - overshoot_time * overshoot_time,
          epsilon * spread};
}

/// The running maximum of a process that creeps up, as a process that only rises:
///
///     q / E exp(-s sup X) = q + drift s + sum of intensity s / (rate + s).
///
/// The drift and the intensities depend on q through the falling roots alone. They are given at
/// q = 0, with derivatives that keep their digits however seldom the process falls.
struct Ladder {
  Dual drift;
  std::vector<Dual> intensities;  ///< one for each upward pole

  explicit Ladder(const Exponent& psi)
      : drift(psi.sigma() > 0 ? psi.sigma() * psi.sigma() / 2 : psi.drift()) {
    const Roots roots(psi, 0);
    const auto falling = roots.falling();
    const auto down = psi.down_poles();
    for (std::size_t k = 0; k < falling.size(); ++k) {
      const Dual root{falling[k].value(), reciprocal(psi.at(falling[k]).slope)};
      drift = drift * root * (k < down.size() ? 1 / down[k].rate : -1);
    }
    for (const auto& [intensity, rate] : psi.up_poles()) {
      Complex growth = 0;
      for (const Point& root : falling) {
        growth -= rate * reciprocal(root.value() * root.minus(rate) * psi.at(root).slope);
      }
      const Complex value = intensity * wiener_hopf_factor(falling, down, rate);
      intensities.push_back({value, value * growth});
    }
  }
};

/// For a close level. Write the ladder's exponent as K + q (1 + s e) + ..., with
/// K = drift s (1 + g). In the level, T has the moments with the transforms 1 / (s K) and
/// 2 (1 + s e) / (s K^2). They are expanded in 1 / s, and with h = g / (1 + g) nothing cancels.
std::optional<double> variance_by_series(const Exponent& psi, double level) {
  // Up to this size of the level against the jumps, so many terms reach rounding.
  constexpr double largest_reach = 12;
  constexpr std::size_t count = 64;
  if (!psi.creeps_up() || psi.up_poles().empty()) return {};
  const Ladder ladder(psi);
  const double drift = ladder.drift.value.real(), arrival = level / drift;
  double reach = psi.up_poles().back().rate * level;
  std::array<double, count> g{}, e{ladder.drift.derivative.real()};
  for (std::size_t k = 0; const auto& [intensity, derivative] : ladder.intensities) {
    const double ratio = -psi.up_poles()[k++].rate * level;
    reach += std::abs(intensity) * arrival;
    double power = 1;
    for (std::size_t n = 1; n < count; ++n, power *= ratio) {
      g[n] += intensity.real() * arrival * power;
      e[n] += derivative.real() * level * power;
    }
  }
  if (reach > largest_reach) return {};

  // The first two are moments of 1 - T / arrival, as if the process never fell.
  double first = 0, second = 0, falls = e[0], factorial = 1;
  std::array<double, count> h{}, damping{1};  // (1 - h)^2
  for (std::size_t n = 1; n < count; ++n) {
    double square = 0;
    h[n] = g[n];
    for (std::size_t k = 1; k < n; ++k) {
      h[n] -= g[k] * h[n - k];
      square += h[k] * h[n - k];
    }
    damping[n] = square - 2 * h[n];
    factorial *= double(n + 1);
    first += h[n] / factorial;
    second += 2 * (double(n) * h[n] + square) / (factorial * double(n + 2));
    for (std::size_t k = 0; k <= n; ++k) falls += e[k] * damping[n - k] / factorial;
  }
  return arrival * (arrival * (second - first * first) + 2 * falls / drift);
}

}  // namespace

double passage_mean(const Exponent& psi, double level) { return by_residues(psi, level).mean; }

double passage_variance(const Exponent& psi, double level) {
  const auto [mean, variance, rounding] = by_residues(psi, level);
  if (rounding <= poor_rounding * variance) return variance;
  // The terms cancel if the drift is all but certain to arrive before any jump.
  if (const auto series = variance_by_series(psi, level)) return *series;
  if (rounding <= acceptable_error * variance) return variance;
  throw ConvergenceError(message("the variance of the jump diffusion's hitting time is below ",
                                 rounding / acceptable_error, ", too small to be resolved"));
}

}  // namespace firstpassage::levy
