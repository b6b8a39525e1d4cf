#include "joint/copula_correlation.hpp"

#include <algorithm>
#include <vector>

#include "joint/pair_law.hpp"
#include "numerics/parallel.hpp"
#include "numerics/scattered.hpp"

namespace firstpassage::joint {
namespace {

constexpr double interpolation_tolerance = 3e-6;
/// With distances further apart than this, the correlation is zero to rounding.
constexpr double widest_log_ratio = 40;

double pair_correlation(Motion one, Motion two, double rho) {
  const PairLaw law(one, two, rho);
  if (law.independent()) return 0;
  if (law.twins()) return 1;
  const double product = simd::dispatch([&](auto isa) {
    return CopulaCorrelationKernels<isa>::rank_product(law.first_hit(0)) +
           CopulaCorrelationKernels<isa>::rank_product(law.first_hit(1));
  });
  return std::clamp(2 * std::sin(pi / 6 * (12 * product - 3)), -1.0, 1.0);
}

/// Without drift, only the wedge's opening and the ratio of the distances matter.
double driftless_correlation(double opening, double log_ratio) {
  return pair_correlation({1, 0}, {std::exp(-log_ratio), 0}, -std::cos(opening));
}

}  // namespace

void copula_correlations(std::span<const Motion> names, std::span<const double> correlations,
                         std::span<double> out, int threads) {
  const std::size_t n = names.size();
  std::vector<ScatteredPoint> driftless;
  std::vector<std::size_t> drifting;
  for (std::size_t i = 0; i < n; ++i) {
    check_interrupt();
    out[i * n + i] = 1;
    for (std::size_t j = 0; j < i; ++j) {
      const std::size_t cell = i * n + j;
      const double rho = correlations[cell];
      if (rho == 0 || (rho == 1 && names[i] == names[j])) {
        out[cell] = rho;
      } else if (names[i].drift == 0 && names[j].drift == 0) {
        const double log_ratio = std::abs(std::log(names[i].distance / names[j].distance));
        driftless.push_back({{std::acos(-rho), std::min(log_ratio, widest_log_ratio)}, &out[cell]});
      } else {
        drifting.push_back(cell);
      }
    }
  }
  evaluate_scattered(driftless_correlation, driftless, interpolation_tolerance, threads);
  parallel_for(drifting.size(), 1, threads, [&](std::size_t k, std::size_t) {
    const std::size_t cell = drifting[k];
    out[cell] = pair_correlation(names[cell / n], names[cell % n], correlations[cell]);
  });
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      out[j * n + i] = out[i * n + j] = std::clamp(out[i * n + j], -1.0, 1.0);
    }
  }
}

}  // namespace firstpassage::joint
