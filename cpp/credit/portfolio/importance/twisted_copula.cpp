#include "credit/portfolio/importance/twisted_copula.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace firstpassage::credit {
namespace {

/// In units of a name's own normal. About one candidate in 25 is then turned down.
constexpr double band_width = 0.04;
/// Below this, a name's own normal is too small a unit.
constexpr double least_own = 1e-3;
/// The variance of log r that is lost by giving all names of a band one twist.
constexpr double tolerated_twist_error = 0.05;

/// The names that could be in a band, each after a key that those of one band share. Bounds are
/// taken from the names themselves, so two bands that share a key by accident are only slower.
std::vector<std::pair<std::uint64_t, std::uint32_t>> keyed_names(const TwistedCopula& model,
                                                                 const NameRisks& risks) {
  const double factors = double(model.factors->factors), typical_length = std::sqrt(factors) + 3;
  const double loading_step = band_width / (typical_length * std::sqrt(factors));
  // A step h errs by h^2 / 12 for each default, of which the tail has a few times the mean.
  const double defaults = 10 + 4 * std::reduce(risks.chance.begin(), risks.chance.end());
  const double exponent_step = std::sqrt(12 * tolerated_twist_error / defaults);
  Twist steepest;
  for (const Twist& twist : model.proposal.twists) {
    if (std::abs(twist.slope) > std::abs(steepest.slope)) steepest = twist;
  }

  std::vector<std::pair<std::uint64_t, std::uint32_t>> keyed;
  for (std::uint32_t name = 0; name < model.names(); ++name) {
    const double own = model.factors->own[name];
    if (model.totals[name] == 0 || own < least_own || model.frailty) continue;
    std::uint64_t key = 0;
    const auto mix = [&](double steps) {
      const auto nearest = std::uint64_t(std::int64_t(std::floor(steps + 0.5)));
      key = (std::rotl(key, 29) ^ nearest) * 0x9E3779B97F4A7C15 + 1;
    };
    mix(model.thresholds[name] / (own * band_width));
    mix(steepest.exponent(risks.loss[name]) / exponent_step);
    for (const double loading : model.factors->row(name)) mix(loading / (own * loading_step));
    keyed.emplace_back(key, name);
  }
  std::ranges::sort(keyed);
  return keyed;
}

/// Whether a band of so many names like this one takes less time than they would singly.
bool band_pays(const TwistedCopula& model, std::size_t name, std::size_t size) {
  // As measured, in units of a single with one factor.
  constexpr double band_cost = 12, candidate_cost = 4, factor_cost = 0.04;
  constexpr double typical_shift = 2.5;
  const double own = model.factors->own[name];
  const double chance =
      normal_chance((model.thresholds[name] + typical_shift * std::sqrt(1 - own * own)) / own);
  const double single_cost = 1 + factor_cost * double(model.factors->used[name]);
  return double(size) * (single_cost - candidate_cost * chance) > band_cost;
}

TwistedCopula::Band band_of(const TwistedCopula& model, const NameRisks& risks, std::size_t begin) {
  const joint::FactorModel& factors = *model.factors;
  const auto names = std::span(model.members).subspan(begin);
  TwistedCopula::Band band{begin, names.size(), infinity, -infinity, 0, {}, {}};
  for (const double loading : factors.row(names[0])) {
    band.loadings.push_back(loading / factors.own[names[0]]);
  }
  double loss = 0;
  for (const std::size_t name : names) {
    const double own = factors.own[name];
    double distance = 0;
    for (std::size_t k = 0; k < std::max(band.loadings.size(), factors.used[name]); ++k) {
      const double gap = factors.loadings[name * factors.factors + k] / own -
                         (k < band.loadings.size() ? band.loadings[k] : 0);
      distance += gap * gap;
    }
    band.radius = std::max(band.radius, std::sqrt(distance));
    band.lowest = std::min(band.lowest, model.thresholds[name] / own);
    band.highest = std::max(band.highest, model.thresholds[name] / own);
    loss += risks.loss[name] / double(names.size());
  }
  model.proposal.append_odds(loss, band.odds);
  return band;
}

}  // namespace

TwistedCopula::TwistedCopula(const Book& book, const NameRisks& risks, const Proposal& aimed)
    : GaussianCopula(book), proposal(aimed) {
  for (const double hazard : totals) {
    thresholds.push_back(normal_threshold(-std::expm1(-hazard), std::exp(-hazard)));
  }

  const auto keyed = keyed_names(*this, risks);
  std::vector<char> is_member(names());
  for (auto run = keyed.begin(), end = run; run != keyed.end(); run = end) {
    end = std::find_if(run, keyed.end(), [&](auto other) { return other.first != run->first; });
    if (!band_pays(*this, run->second, end - run)) continue;
    const std::size_t begin = members.size();
    for (; run != end; ++run) {
      members.push_back(run->second);
      member_thresholds.push_back(thresholds[run->second] / factors->own[run->second]);
      is_member[run->second] = true;
    }
    bands.push_back(band_of(*this, risks, begin));
  }
  for (std::uint32_t name = 0; name < names(); ++name) {
    if (is_member[name] || totals[name] == 0) continue;
    singles.push_back(name);
    proposal.append_odds(risks.loss[name], single_odds);
  }
}

}  // namespace firstpassage::credit
