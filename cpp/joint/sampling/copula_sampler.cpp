#include "joint/sampling/copula_sampler.hpp"

#include <cmath>

namespace firstpassage::joint {
namespace {

// The paper weighs a pair of roots by the density over |H1' H2'|, where H = (d + m t)^2 / t.
// Between the two roots of one name, |H'| is proportional to 1 / t.
std::array<double, 2> pick_roots(const CopulaModel& model, std::span<const double> scores,
                                 double uniform) {
  constexpr double log_underflow = -800;  // a smaller density need not be accurate
  std::array<std::array<double, 2>, 4> roots;
  std::array<double, 4> weights;
  for (std::size_t k = 0; k < 4; ++k) {
    const double t1 = time_at_score(model.motions[0], k & 1 ? -scores[0] : scores[0]);
    const double t2 = time_at_score(model.motions[1], k & 2 ? -scores[1] : scores[1]);
    roots[k] = {t1, t2};
    weights[k] = std::max(t1, t2) == infinity
                     ? -infinity
                     : model.law->log_pdf(t1, t2, log_underflow) + std::log(t1) + std::log(t2);
  }
  const auto best = std::ranges::max_element(weights);
  const double peak = *best;
  double total = 0;
  if (!std::isfinite(peak)) return roots[best - weights.begin()];
  for (double& weight : weights) weight = total += std::exp(weight - peak);
  return roots[std::ranges::lower_bound(weights, uniform * total) - weights.begin()];
}

}  // namespace

void CopulaModel::solve(std::span<double> row, RandomStream random) const {
  if (law) std::ranges::copy(pick_roots(*this, row, random.uniform()), row.begin());
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (!law) row[i] = std::pow(motions[i].distance / row[i], 2);
    if (row[i] > horizon) row[i] = infinity;
  }
}

}  // namespace firstpassage::joint
