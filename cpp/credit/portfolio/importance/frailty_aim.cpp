// Aiming under a frailty, whose states are strata.
//
// Given its stratum a book has no frailty, and is aimed at as any other. A rough law of the loss in
// each stratum tells how much of every target's tail lies there, and so how many scenarios the
// stratum gets and how deep it is aimed. Its errors cost efficiency alone, and never bias.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "credit/portfolio/importance/aim.hpp"
#include "credit/portfolio/importance/pilot.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

// Of the scenarios: the model's own, which bound the weights; those that all strata share evenly,
// in case the rough law is wrong; and the rest, which follow the targets.
constexpr double plain_frailty_share = 0.25, even_share = 0.05;
constexpr double least_part = 0.004;    // of a target's tail, for a stratum to be aimed at it
constexpr double twisted_part = 0.005;  // of all targets, for a stratum to keep its twists
constexpr double thinnest_tail = 1e-12;

/// The loss with one factor, given which it is a normal with a skew.
///
/// Where defaults are rare, that law's tail hardly depends on how rare, and would not tell the
/// strata apart. So it is capped: if m defaults are expected, k or more have a chance of at most
/// m^k / k!.
class RoughLoss {
 public:
  RoughLoss(const NameRisks& risks, const joint::FactorModel& model)
      : certain_(risks.certain_loss) {
    constexpr double reach = 7, step = 0.25;
    const PilotBook book(risks, model);
    Eigen::VectorXd axis = Eigen::VectorXd::Zero(std::ssize(book.factors));
    for (const auto& pool : book.pools) axis += pool.share * pool.loadings;
    axis.normalize();
    for (double z = -reach; z <= reach; z += step) {
      double defaults = 0, mean = certain_, variance = 0, third = 0;
      for (const auto& pool : book.pools) {
        const double loading = pool.loadings.dot(axis);
        const double own = std::sqrt(std::max(1 - loading * loading, epsilon));
        const double p = normal_chance((pool.threshold - loading * z) / own);
        const double spread = pool.names * p * (1 - p) * pool.loss * pool.loss;
        defaults += pool.names * p;
        mean += pool.names * p * pool.loss;
        variance += spread + pool.names * p * pool.loss_variance;
        third += spread * (1 - 2 * p) * pool.loss;
      }
      const double skew = variance > 0 ? third / variance : 0;
      const double weight = step * inv_sqrt_two_pi * std::exp(-z * z / 2);
      nodes_.push_back({weight, defaults, mean, variance, skew});
    }
    for (const auto& pool : book.pools) {
      size_ += pool.names * std::abs(pool.loss);
      // The second term makes this the whole loss of a position that may have matured.
      largest_ = std::max(largest_, std::abs(pool.loss + pool.loss_variance / pool.loss));
    }
    size_ += std::abs(certain_);
  }

  /// At least the size of any loss or gain.
  double size() const { return size_; }

  /// The chance that `side` times the loss is above x.
  double tail(double side, double x) const {
    const double needed = std::floor((x - side * certain_) / largest_) + 1;
    const bool is_capped = needed >= 1 && needed < infinity;
    // Stirling's formula, which is below the factorial.
    const double log_factorial =
        is_capped ? needed * (std::log(needed) - 1) + std::log(2 * pi * needed) / 2 : 0;
    double sum = 0;
    for (const auto [weight, defaults, mean, variance, skew] : nodes_) {
      const double cap = is_capped ? std::exp(needed * std::log(defaults) - log_factorial) : 1;
      // The normal-power law: the excess is deviation * score + skew * score^2 / 6.
      const double excess = x - side * mean;
      const double bent = std::max(variance + 2 * side * skew * excess / 3, 0.0);
      const double width = std::sqrt(variance) + std::sqrt(bent);
      sum += weight *
             std::min<double>(width > 0 ? normal_chance(-2 * excess / width) : excess < 0, cap);
    }
    return sum;
  }

 private:
  struct Node {
    double weight, defaults, mean, variance;
    double skew;  ///< the third cumulant over the second
  };

  std::vector<Node> nodes_;
  double certain_, size_ = 0;
  double largest_ = 0;  ///< the most that one default loses or gains
};

/// The losses (1) or gains (-1) beyond an amount.
struct Tail {
  double side, amount;
};

std::vector<Tail> tails_of(const Targets& targets, std::span<const BookFrailty::Stratum> strata,
                           std::span<const RoughLoss> losses) {
  constexpr int halvings = 40;
  constexpr double shortfall_reach = 10;  // a shortfall also rests on a tail this much thinner
  constexpr double atom_ratio = 2;  // a tail that falls so much at one amount has an atom there
  std::vector<Tail> tails;
  for (const double amount : targets.losses) tails.push_back({1, amount});
  if (!tails.empty()) return tails;

  const double size = std::ranges::max_element(losses, {}, &RoughLoss::size)->size();
  const auto add_quantile = [&](double side, double chance) {
    const auto beyond = [&](double amount) {
      double sum = 0;
      for (std::size_t s = 0; s < strata.size(); ++s) {
        sum += strata[s].probability * losses[s].tail(side, amount);
      }
      return sum;
    };
    double low = -2 * size, high = 2 * size;
    for (int step = 0; step < halvings; ++step) {
      const double middle = (low + high) / 2;
      (beyond(middle) > chance ? low : high) = middle;
    }
    tails.push_back({side, low});
    // The quantile may be an atom, such as no loss at all. The shortfall then rests on what is past
    // it, which other strata may hold.
    if (beyond(low) > atom_ratio * beyond(high)) tails.push_back({side, high});
  };
  for (const double level : targets.levels) {
    if (level == 0) continue;
    add_quantile(level < 0.5 ? -1 : 1, std::min(level, 1 - level));
    if (level >= 0.5) add_quantile(1, (1 - level) / shortfall_reach);
  }
  return tails;
}

/// Adds the components of a stratum's own proposal, with this share in all.
void add_stratum(const Proposal& own, double share, std::size_t stratum, Proposal& all) {
  for (const auto& component : own.components) {
    const std::size_t twist = component.twist > 0 ? component.twist + all.twists.size() : 0;
    all.components.push_back({share * component.share, component.shift, twist, stratum});
  }
  all.twists.insert(all.twists.end(), own.twists.begin(), own.twists.end());
  // It is the exponentials of the strengths that are variances, and add up.
  all.twist_strength =
      std::log(std::exp(all.twist_strength) + share * std::expm1(own.twist_strength));
}

}  // namespace

Proposal aim_under_frailty(const Book& book, const Exposures& exposures, const Targets& targets) {
  const joint::FactorModel& model = *book.factors;
  const auto strata = book.frailty->strata();
  std::vector<double> log_baselines = chances_by_step(book.curves, exposures, book.horizon);
  for (double& x : log_baselines) x = book.frailty->law().log_baseline(-std::log1p(-x));
  const auto risks_in = [&](std::size_t s) {
    check_interrupt();
    const double log_value = std::log(book.frailty->value(strata[s], 0.5));
    std::vector<double> chances = log_baselines;
    for (double& x : chances) x = -std::expm1(-std::exp(log_value + x));
    return NameRisks(chances, exposures);
  };
  std::vector<RoughLoss> losses;
  for (std::size_t s = 0; s < strata.size(); ++s) losses.emplace_back(risks_in(s), model);

  std::vector<double> parts(strata.size());
  std::vector<Targets> aims(strata.size());
  for (const auto [side, amount] : tails_of(targets, strata, losses)) {
    check_interrupt();
    std::vector<double> chances;
    double total = 0;
    for (std::size_t s = 0; s < strata.size(); ++s) {
      total += strata[s].probability * chances.emplace_back(losses[s].tail(side, amount));
    }
    for (std::size_t s = 0; s < strata.size() && total > 0; ++s) {
      const double part = strata[s].probability * chances[s] / total;
      const double chance = std::max(chances[s], thinnest_tail);
      parts[s] += part;
      if (part > least_part && chance < 0.5)
        aims[s].levels.push_back(side > 0 ? 1 - chance : chance);
    }
  }

  const double all_parts = std::reduce(parts.begin(), parts.end());
  const Proposal unaimed{{{1, std::vector<double>(model.factors), 0}}};
  Proposal proposal{{}, {}, 0, book.frailty, strata};
  for (std::size_t s = 0; s < strata.size(); ++s) {
    const double part = all_parts > 0 ? parts[s] / all_parts : strata[s].probability;
    const double safe =
        plain_frailty_share * strata[s].probability + even_share / double(strata.size());
    const double aimed = (1 - plain_frailty_share - even_share) * part;
    if (aims[s].levels.empty()) {
      add_stratum(unaimed, safe + aimed, s, proposal);
      continue;
    }
    const Proposal own = aim(risks_in(s), model, aims[s]);
    add_stratum(unaimed, safe, s, proposal);
    add_stratum(part > twisted_part ? own : own.without_twists(), aimed, s, proposal);
  }
  return proposal;
}

}  // namespace firstpassage::credit
