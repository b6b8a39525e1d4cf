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

/// Equal for the names of a band. Bounds are taken from the names themselves, so two bands that
/// share a key by accident are only slower.
class BandKeys {
 public:
  BandKeys(const TwistedCopula& model, const NameRisks& risks) : model_(model), risks_(risks) {
    const double factors = double(model.factors->factors), typical_length = std::sqrt(factors) + 3;
    loading_step_ = band_width / (typical_length * std::sqrt(factors));
    // A step h errs by h^2 / 12 for each default, of which the tail has a few times the mean.
    const double defaults = 10 + 4 * std::reduce(risks.chance.begin(), risks.chance.end());
    exponent_step_ = std::sqrt(12 * tolerated_twist_error / defaults);
    for (const Twist& twist : model.proposal.twists) {
      if (std::abs(twist.slope) > std::abs(steepest_.slope)) steepest_ = twist;
    }
  }

  std::uint64_t operator()(std::size_t name) const {
    std::uint64_t key = 0;
    const auto mix = [&](double steps) {
      key = (std::rotl(key, 29) ^ std::uint64_t(std::int64_t(std::floor(steps + 0.5)))) *
                0x9E3779B97F4A7C15 +
            1;
    };
    const double own = model_.factors->own[name];
    mix(model_.thresholds[name] / (own * band_width));
    mix(steepest_.exponent(risks_.loss[name]) / exponent_step_);
    for (const double loading : model_.factors->row(name)) mix(loading / (own * loading_step_));
    return key;
  }

 private:
  const TwistedCopula& model_;
  const NameRisks& risks_;
  double loading_step_, exponent_step_;
  Twist steepest_;
};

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

TwistedCopula::TwistedCopula(std::shared_ptr<const joint::FactorModel> factor_model,
                             joint::Clocks clocks, const NameRisks& risks, Proposal aimed)
    : factors(std::move(factor_model)), hazards(std::move(clocks)), proposal(std::move(aimed)) {
  totals = hazards.totals();
  for (const double hazard : totals) {
    thresholds.push_back(normal_threshold(-std::expm1(-hazard), std::exp(-hazard)));
  }

  const BandKeys key_of(*this, risks);
  std::vector<std::pair<std::uint64_t, std::uint32_t>> keyed;
  for (std::uint32_t name = 0; name < totals.size(); ++name) {
    if (totals[name] == 0) continue;
    if (factors->own[name] < least_own || proposal.frailty) {
      singles.push_back(name);
    } else {
      keyed.emplace_back(key_of(name), name);
    }
  }
  std::ranges::sort(keyed);
  for (auto run = keyed.begin(), end = run; run != keyed.end(); run = end) {
    end = std::find_if(run, keyed.end(), [&](auto other) { return other.first != run->first; });
    const std::size_t size = end - run;
    const bool banded = band_pays(*this, run->second, size);
    for (; run != end; ++run) (banded ? members : singles).push_back(run->second);
    if (banded) bands.push_back(band_of(*this, risks, members.size() - size));
  }
  for (const std::size_t name : members)
    member_thresholds.push_back(thresholds[name] / factors->own[name]);
  std::ranges::sort(singles);
  for (const std::size_t name : singles) proposal.append_odds(risks.loss[name], single_odds);
}

}  // namespace firstpassage::credit
