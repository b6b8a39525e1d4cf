#include "credit/default_model.hpp"

#include <algorithm>
#include <cmath>

#include "credit/clock.hpp"
#include "joint/bridge_depth.hpp"
#include "joint/bridge_sampler.hpp"

namespace firstpassage::credit {
namespace {

/// The curves' clocks, cut wherever some name's hazard changes.
joint::Clocks cut_clocks(const SurvivalCurve& curves, double decay_rate, double horizon) {
  std::vector<double> edges{0, horizon};
  for (Case name = 0; name < curves.size(); ++name) {
    for (const double knot : curves.breakpoints(name)) {
      const double after = std::nextafter(knot, infinity);
      if (knot < horizon && curves.hazard(name, knot) != curves.hazard(name, after)) {
        edges.push_back(knot);
      }
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

  std::vector<double> advances;
  advances.reserve((edges.size() - 1) * curves.size());
  for (std::size_t k = 1; k < edges.size(); ++k) {
    for (Case name = 0; name < curves.size(); ++name) {
      const Clock clock{curves, name, decay_rate};
      advances.push_back(std::max(clock.reading(edges[k]) - clock.reading(edges[k - 1]), 0.0));
    }
  }
  return {std::move(edges), std::move(advances)};
}

/// Depths at which no leaf spans more than 2^-depth of the horizon or of any name's clock. A clock
/// counts only as far as the name is likely to live, so distressed names get finer leaves.
std::vector<int> piece_depths(const joint::Clocks& clocks, int depth) {
  constexpr double typical_life = 4;  // two mean lives
  const std::vector<double> totals = clocks.totals();
  std::vector<int> depths;
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    double share = (clocks.edges[piece + 1] - clocks.edges[piece]) / clocks.edges.back();
    for (std::size_t name = 0; name < totals.size(); ++name) {
      const double advance = clocks.advance(piece, name);
      if (advance > 0) share = std::max(share, advance / std::min(totals[name], typical_life));
    }
    const double needed = depth > 0 ? std::ceil(depth + std::log2(share)) : 0;
    depths.push_back(int(std::clamp<double>(needed, 0, joint::max_bridge_depth)));
  }
  return depths;
}

class CopulaSampler final : public joint::Sampler {
 public:
  explicit CopulaSampler(CopulaModel model) : model_(std::move(model)) {}

  std::size_t names() const override { return model_.factors->names; }
  std::size_t block() const override {
    return joint::scenarios_in_cache(names() + model_.factors->factors);
  }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return simd::dispatch(
        [&](auto isa) { return CopulaKernels<isa>::worker(model_, seed, detail); });
  }

 private:
  CopulaModel model_;
};

}  // namespace

std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors, double horizon,
    std::optional<int> depth) {
  constexpr double drift = -1, decay_rate = drift * drift / 2;
  joint::Clocks clocks = cut_clocks(curves, decay_rate, horizon);
  std::vector<int> depths =
      piece_depths(clocks, depth.value_or(joint::default_bridge_depth(*factors)));
  return std::make_unique<joint::BridgeSampler>(
      joint::BridgeModel{.factors = std::move(factors),
                         .clocks = std::move(clocks),
                         .drift = std::vector(curves.size(), drift),
                         .start = {},
                         .depths = std::move(depths),
                         .tolerance = joint::default_bridge_tolerance});
}

std::unique_ptr<joint::Sampler> gaussian_copula_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors,
    double horizon) {
  return std::make_unique<CopulaSampler>(
      CopulaModel{std::move(factors), cut_clocks(curves, 1, horizon)});
}

}  // namespace firstpassage::credit
