#include "credit/portfolio/importance/importance.hpp"

#include <cmath>
#include <numeric>

#include "credit/portfolio/certain_defaults.hpp"
#include "credit/portfolio/curve_clocks.hpp"
#include "credit/portfolio/first_passage_model.hpp"
#include "credit/portfolio/gaussian_copula.hpp"
#include "credit/portfolio/importance/frailty_aim.hpp"
#include "credit/portfolio/importance/passage.hpp"
#include "credit/portfolio/importance/twisted_copula.hpp"

namespace firstpassage::credit {
namespace {

template <template <simd::Isa> class Kernels, class Model>
class AimedScenarios final : public ScenarioSource {
 public:
  AimedScenarios(std::size_t names, Model model) : names_(names), model_(std::move(model)) {}

  std::size_t names() const override { return names_; }
  std::size_t block() const override { return model_.block(); }
  std::size_t strata() const override { return Proposal::strata; }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return simd::dispatch([&](auto isa) { return Kernels<isa>::worker(model_, seed, detail); });
  }

 private:
  std::size_t names_;
  Model model_;
};

template <template <simd::Isa> class Kernels, class Model>
std::unique_ptr<ScenarioSource> source_of(const AimedBook& book, Model model) {
  auto source =
      std::make_unique<AimedScenarios<Kernels, Model>>(book.curves.size(), std::move(model));
  return with_certain_defaults(std::move(source), book.curves, book.horizon);
}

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
    const double chance = risks.chance[name],
                 weight = std::abs(risks.loss[name]) * std::sqrt(chance);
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
  const double length = std::accumulate(profile.begin(), profile.end(), 0.0,
                                        [](double a, double b) { return std::hypot(a, b); });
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

Proposal proposal_for(const AimedBook& book, const NameRisks& risks) {
  const auto& [curves, factors, frailty, exposures, horizon, targets] = book;
  return frailty ? aim_under_frailty(curves, exposures, horizon, *factors, frailty, targets)
                 : aim(risks, *factors, targets);
}

}  // namespace

std::unique_ptr<ScenarioSource> aimed_gaussian_copula(const AimedBook& book) {
  const NameRisks risks(book.curves, book.exposures, book.horizon);
  return source_of<TwistedCopulaKernels>(
      book,
      TwistedCopula(book.factors, hazard_clocks(book.curves, book.frailty.get(), book.horizon),
                    risks, proposal_for(book, risks)));
}

std::unique_ptr<ScenarioSource> aimed_first_passage(const AimedBook& book, int depth) {
  // Independent names with the same curves are the same model.
  if (book.factors->strongest == 0) return aimed_gaussian_copula(book);
  const NameRisks risks(book.curves, book.exposures, book.horizon);
  Proposal proposal = proposal_for(book, risks);

  constexpr std::size_t most_knots = 16;
  joint::BridgeModel model =
      first_passage_model(book.curves, book.factors, book.frailty, book.horizon, depth, most_knots);
  double intervals = 0;
  for (const int halvings : model.depths) intervals += std::ldexp(1.0, halvings);
  if (twist_pays(proposal.twist_strength, intervals)) {
    joint::Clocks clocks = model.clocks.halved(model.depths);
    std::vector<double> profile = factor_profile(clocks, risks), odds;
    for (const double loss : risks.loss) proposal.append_odds(loss, odds);
    return source_of<PassageKernels>(
        book, TwistedPassage{book.factors, std::move(clocks), std::move(profile),
                             std::move(proposal), std::move(odds)});
  }

  // The profile is constant on a piece, so a long piece is halved ahead of the sampler.
  std::vector<int> ahead;
  for (int& halvings : model.depths) {
    ahead.push_back(std::clamp(halvings - std::max(depth - 2, 0), 0, 2));
    halvings -= ahead.back();
  }
  model.clocks = model.clocks.halved(ahead);
  std::vector<int> depths;
  for (std::size_t piece = 0; piece < ahead.size(); ++piece) {
    depths.insert(depths.end(), std::size_t{1} << ahead[piece], model.depths[piece]);
  }
  model.depths = std::move(depths);
  std::vector<double> profile = factor_profile(model.clocks, risks);
  return source_of<PassageKernels>(
      book, ShiftedPassage{joint::BridgeSampler(std::move(model)), std::move(profile),
                           proposal.without_twists()});
}

}  // namespace firstpassage::credit
