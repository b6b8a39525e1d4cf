#include "joint/sampling/copula_sampler.hpp"

#include <cmath>

namespace firstpassage::joint {

Sampler::Worker CopulaSampler::worker(Seed seed, Detail) const {
  const Worker draw_scores =
      simd::dispatch([&](auto isa) { return CopulaKernels<isa>::scores(*model_.factors, seed); });
  return [this, draw_scores, root_seed = seed.derive("copula root")](std::uint64_t first,
                                                                     std::span<double> rows) {
    draw_scores(first, rows);
    for (std::size_t k = 0; k * names() < rows.size(); ++k) {
      const std::span<double> row = rows.subspan(k * names(), names());
      if (model_.law) {
        std::ranges::copy(pick_roots(row, RandomStream(root_seed, first + k).uniform()),
                          row.begin());
        continue;
      }
      for (std::size_t i = 0; i < row.size(); ++i) {
        const double root = model_.names[i].distance / row[i];
        row[i] = root * root;
      }
    }
    std::ranges::replace_if(rows, [&](double time) { return time > model_.horizon; }, infinity);
  };
}

// The paper weighs a pair of roots by the density over |H1' H2'|, where H = (d + m t)^2 / t.
// Between the two roots of one name, |H'| is proportional to 1 / t.
std::array<double, 2> CopulaSampler::pick_roots(std::span<const double> scores,
                                                double uniform) const {
  std::array<std::array<double, 2>, 4> roots;
  std::array<double, 4> weights;
  for (std::size_t k = 0; k < 4; ++k) {
    const double t1 = time_at_score(model_.names[0], k & 1 ? -scores[0] : scores[0]);
    const double t2 = time_at_score(model_.names[1], k & 2 ? -scores[1] : scores[1]);
    roots[k] = {t1, t2};
    weights[k] = std::max(t1, t2) == infinity
                     ? -infinity
                     : model_.law->log_pdf(t1, t2, -800) + std::log(t1) + std::log(t2);
  }
  const auto best = std::ranges::max_element(weights);
  const double peak = *best;
  double total = 0;
  if (!std::isfinite(peak)) return roots[best - weights.begin()];
  for (double& weight : weights) weight = total += std::exp(weight - peak);
  return roots[std::ranges::lower_bound(weights, uniform * total) - weights.begin()];
}

}  // namespace firstpassage::joint
