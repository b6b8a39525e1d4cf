#include "credit/portfolio/first_passage_model.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/certain_defaults.hpp"
#include "credit/portfolio/curve_clocks.hpp"
#include "joint/sampling/bridge_depth.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::credit {
namespace {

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

}  // namespace

std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors, double horizon,
    std::optional<int> depth) {
  constexpr double drift = -1, decay_rate = drift * drift / 2;
  joint::Clocks clocks = curve_clocks(curves, decay_rate, horizon);
  std::vector<int> depths =
      piece_depths(clocks, depth.value_or(joint::default_bridge_depth(*factors)));
  auto sampler = std::make_unique<joint::BridgeSampler>(
      joint::BridgeModel{.factors = std::move(factors),
                         .clocks = std::move(clocks),
                         .drift = std::vector(curves.size(), drift),
                         .start = {},
                         .depths = std::move(depths),
                         .tolerance = joint::default_bridge_tolerance});
  return with_certain_defaults(std::move(sampler), curves, horizon);
}

}  // namespace firstpassage::credit
