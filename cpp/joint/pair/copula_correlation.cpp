#include "joint/pair/copula_correlation.hpp"

#include <algorithm>
#include <tuple>
#include <vector>

#include "joint/pair/pair_law.hpp"
#include "math/scattered.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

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

struct DriftingPair {
  Motion far, near;
  double rho;
  double* value;
};

/// Pairs with the same drifts and correlation differ in their two distances only, and are
/// interpolated in those.
void fill_drifting(std::span<const DriftingPair> pairs, int threads) {
  constexpr std::size_t smallest_family = 8;
  std::vector<std::size_t> loners;
  const auto family_of = [&](std::size_t k) {
    return std::tuple(pairs[k].far.drift, pairs[k].near.drift, pairs[k].rho);
  };
  for_each_group(pairs.size(), family_of, [&](std::span<const std::size_t> family) {
    if (family.size() < smallest_family) {
      loners.insert(loners.end(), family.begin(), family.end());
      return;
    }
    std::vector<ScatteredPoint> points;
    for (const std::size_t k : family) {
      const double log_far = std::log(pairs[k].far.distance);
      points.push_back({{log_far, log_far - std::log(pairs[k].near.distance)}, pairs[k].value});
    }
    const DriftingPair& kind = pairs[family.front()];
    const auto correlation = [&](double log_far, double log_ratio) {
      return pair_correlation({std::exp(log_far), kind.far.drift},
                              {std::exp(log_far - log_ratio), kind.near.drift}, kind.rho);
    };
    evaluate_scattered(correlation, points, interpolation_tolerance, threads);
  });
  parallel_for(loners.size(), 1, threads, [&](std::size_t k, std::size_t) {
    const DriftingPair& pair = pairs[loners[k]];
    *pair.value = pair_correlation(pair.far, pair.near, pair.rho);
  });
}

}  // namespace

void copula_correlations(std::span<const Motion> names, std::span<const double> correlations,
                         std::span<double> out, int threads) {
  const std::size_t n = names.size();
  std::vector<ScatteredPoint> driftless;
  std::vector<DriftingPair> drifting;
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
        const auto [near, far] = std::minmax({names[i], names[j]}, [](Motion a, Motion b) {
          return std::tie(a.distance, a.drift) < std::tie(b.distance, b.drift);
        });
        drifting.push_back({far, near, rho, &out[cell]});
      }
    }
  }
  evaluate_scattered(driftless_correlation, driftless, interpolation_tolerance, threads);
  fill_drifting(drifting, threads);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      out[j * n + i] = out[i * n + j] = std::clamp(out[i * n + j], -1.0, 1.0);
    }
  }
}

}  // namespace firstpassage::joint
