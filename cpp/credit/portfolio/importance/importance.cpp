#include "credit/portfolio/importance/importance.hpp"

#include <cmath>

#include "credit/portfolio/certain_defaults.hpp"
#include "credit/portfolio/importance/aim.hpp"
#include "credit/portfolio/importance/passage.hpp"
#include "credit/portfolio/importance/twisted_copula.hpp"

namespace firstpassage::credit {
namespace {

/// The mix of a factor's start and moves that acts most like the copula's factor.
///
/// A name with a small chance p defaults with about the chance E M^2 / 2, where M is its deepest
/// fall. A shift of its start changes log p at the rate phi / Phi of its threshold. A drift at the
/// share s of its clock does so at the rate 2 E[M; the fall ends after s] = sqrt(8 (1 - s) / pi).
std::vector<double> factor_profile(const joint::Clocks& clocks, const NameRisks& risks) {
  constexpr double least_start_rate = 1.2;  // for likely defaults, where the formulas fail
  const std::vector<double> totals = clocks.totals();
  std::vector<double> profile(clocks.pieces() + 1);
  for (std::size_t name = 0; name < totals.size(); ++name) {
    if (risks.loss[name] == 0 || totals[name] == 0) continue;
    const double chance = risks.chance[name];
    const double weight = std::abs(risks.loss[name]) * std::sqrt(chance);
    const double threshold = normal_threshold(chance, 1 - chance);
    const double rate = inv_sqrt_two_pi * std::exp(-threshold * threshold / 2) / chance;
    profile[0] += weight * std::max(rate, least_start_rate);
    double elapsed = 0;
    for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
      const double share = clocks.advance(piece, name) / totals[name];
      profile[piece + 1] +=
          weight * std::sqrt(share * std::max(1 - elapsed - share / 2, 0.0) * 8 / pi);
      elapsed += share;
    }
  }
  if (profile[0] == 0) profile[0] = 1;
  double length = 0;
  for (const double entry : profile) length = std::hypot(length, entry);
  for (double& entry : profile) entry /= length;
  return profile;
}

/// Whether twisting saves more variance than it costs in time, when every name must be led through
/// so many intervals.
bool twist_pays(double strength, double intervals) {
  constexpr double as_dear_as_bridges = 8, most_intervals = 512;
  return intervals <= most_intervals &&
         strength > std::log(std::max(intervals / as_dear_as_bridges, 1.5));
}

/// The profile is constant on a piece, so a long piece is halved ahead of the sampler.
joint::Bridge halved_ahead(joint::BridgeModel model, int depth) {
  std::vector<int> ahead, left;
  for (const int halvings : model.depths) {
    ahead.push_back(std::clamp(halvings - std::max(depth - 2, 0), 0, 2));
    left.insert(left.end(), std::size_t{1} << ahead.back(), halvings - ahead.back());
  }
  model.clocks = model.clocks.halved(ahead);
  model.depths = left;
  return joint::Bridge(std::move(model));
}

}  // namespace

ScenarioSource aimed_scenarios(const Book& book, const Exposures& exposures,
                               const Targets& targets) {
  const NameRisks risks(chances_by_step(book.curves, exposures, book.horizon), exposures);
  const Proposal proposal = book.frailty ? aim_under_frailty(book, exposures, targets)
                                         : aim(risks, *book.factors, targets);
  const auto source_of = [&](auto model, std::size_t least_block = 1) {
    constexpr std::size_t strata = Proposal::strata;
    const std::size_t block = (least_block + strata - 1) / strata * strata;
    const ScenarioSource source{book.curves.size(), block, strata,
                                joint::workers_of(std::move(model))};
    return with_certain_defaults(source, book.curves, book.horizon);
  };
  // Independent names with the same curves are the same model.
  const bool is_copula = !book.depth || book.factors->strongest == 0;
  if (is_copula) return source_of(TwistedCopula(book, risks, proposal));

  constexpr std::size_t most_knots = 16;
  joint::BridgeModel model = first_passage_model(book, most_knots);
  double intervals = 0;
  for (const int halvings : model.depths) intervals += std::ldexp(1.0, halvings);
  if (twist_pays(proposal.twist_strength, intervals)) {
    TwistedPassage twisted{book.factors, model.clocks.halved(model.depths), proposal};
    twisted.profile = factor_profile(twisted.clocks, risks);
    for (const double loss : risks.loss) proposal.append_odds(loss, twisted.odds);
    return source_of(std::move(twisted));
  }
  ShiftedPassage shifted{halved_ahead(std::move(model), *book.depth), proposal.without_twists()};
  shifted.profile = factor_profile(shifted.bridge.clocks, risks);
  const std::size_t block = shifted.bridge.block();
  return source_of(std::move(shifted), block);
}

}  // namespace firstpassage::credit
