#include "credit/portfolio/first_passage_model.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/certain_defaults.hpp"
#include "joint/sampling/bridge_depth.hpp"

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

/// With each piece halved until it is about as short as one of so many equal ones.
joint::Clocks in_even_pieces(const joint::Clocks& clocks, std::size_t pieces) {
  std::vector<int> halvings;
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    const double share = (clocks.edges[piece + 1] - clocks.edges[piece]) / clocks.edges.back();
    halvings.push_back(int(std::max(std::round(std::log2(share * double(pieces))), 0.0)));
  }
  return clocks.halved(halvings);
}

}  // namespace

joint::BridgeModel first_passage_model(const SurvivalCurve& curves,
                                       std::shared_ptr<const joint::FactorModel> factors,
                                       std::shared_ptr<const BookFrailty> frailty, double horizon,
                                       int depth, std::size_t most_knots) {
  constexpr double drift = -1, decay_rate = drift * drift / 2;
  // Names are correlated as if their clocks were steady within a piece. That matters about as much
  // as what the last intervals leave out, so the pieces follow the depth.
  const std::size_t pieces = std::size_t{1} << std::clamp(depth - 1, 0, 6);
  joint::Clocks clocks = curve_clocks(curves, decay_rate, horizon, {most_knots, pieces});
  if (frailty) clocks = in_even_pieces(clocks, pieces);
  std::vector<int> depths = piece_depths(clocks, depth);
  if (frailty) clocks = frailty->baselines(std::move(clocks), decay_rate);
  joint::BridgeModel model{.factors = std::move(factors),
                           .clocks = std::move(clocks),
                           .drift = std::vector(curves.size(), drift),
                           .start = {},
                           .depths = std::move(depths),
                           .tolerance = joint::default_bridge_tolerance};
  if (frailty) model.draw_paces = std::bind_front(&BookFrailty::draw, std::move(frailty));
  return model;
}

std::unique_ptr<joint::Sampler> first_passage_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors,
    std::shared_ptr<const BookFrailty> frailty, double horizon, std::optional<int> depth) {
  const int halvings = depth ? *depth : joint::default_bridge_depth(*factors);
  auto sampler = std::make_unique<joint::BridgeSampler>(
      first_passage_model(curves, std::move(factors), std::move(frailty), horizon, halvings));
  return with_certain_defaults(std::move(sampler), curves, horizon);
}

}  // namespace firstpassage::credit
