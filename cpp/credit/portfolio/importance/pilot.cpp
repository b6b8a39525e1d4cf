#include "credit/portfolio/importance/pilot.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::credit {
namespace {

using Eigen::VectorXd;

constexpr int most_rounds = 14, refits_a_round = 2;
constexpr std::size_t fewest_scenarios = 1000, scenarios_a_route = 300;
constexpr std::size_t untwisted_one_in = 4;  // finds what a poor twist hides
constexpr double least_elite = 0.1;          // the share of a round that a fit rests on
constexpr double common_atom = 0.1;          // a chance
constexpr std::size_t most_directions = 48;
constexpr double same_direction = 0.9;  // a cosine
constexpr double same_shift = 0.6;      // a distance
constexpr double negligible_route = 0.002;

double twisted(double chance, double odds) { return chance * odds / (1 - chance + chance * odds); }

/// By inversion, or where the variance is large by the normal law.
double draw_binomial(double trials, double chance, double uniform) {
  constexpr double nearly_normal = 12;
  if (trials == 1) return uniform < chance;
  if (chance > 0.5) return trials - draw_binomial(trials, 1 - chance, uniform);
  if (const double variance = trials * chance * (1 - chance); variance > nearly_normal) {
    const double normal = normal_threshold(uniform, 1 - uniform);
    return std::clamp(std::round(trials * chance + normal * std::sqrt(variance)), 0.0, trials);
  }
  const double odds = chance / (1 - chance), most = std::min(trials, 10 * nearly_normal);
  double count = 0, term = std::exp(trials * std::log1p(-chance));
  for (; uniform > term && count < most; ++count) {
    uniform -= term;
    term *= odds * (trials - count) / (count + 1);
  }
  return count;
}

/// The direction in which the twisted loss grows fastest, on average round `shift`.
VectorXd steepest(const PilotBook& book, const Twist& twist, const VectorXd& shift) {
  if (shift.size() == 0) return shift;
  VectorXd gradient = VectorXd::Zero(shift.size());
  for (const auto& pool : book.pools) {
    const double x = pool.threshold - pool.loadings.dot(shift);
    const double gain = std::expm1(twist.exponent(pool.loss));
    const double value = twist.slope > 0 ? gain / (1 + normal_chance(x) * gain) : pool.loss;
    if (!std::isfinite(value)) continue;
    gradient += -pool.names * value * std::exp(-x * x / 2) * pool.loadings;
  }
  gradient.stableNormalize();
  return gradient;
}

/// Unit vectors along which the whole book loses, or some part of it.
std::vector<VectorXd> directions(const PilotBook& book) {
  std::vector<VectorXd> found;
  const auto consider = [&](const VectorXd& unit) {
    const auto repeats = [&](const VectorXd& other) { return other.dot(unit) > same_direction; };
    if (unit.norm() > 0 && found.size() < most_directions && std::ranges::none_of(found, repeats)) {
      found.push_back(unit);
    }
  };
  consider(steepest(book, {}, VectorXd::Zero(std::ssize(book.factors))));
  for (const auto& pool : book.pools) {
    consider((pool.loss > 0 ? -1 : 1) * pool.loadings.normalized());
  }
  return found;
}

/// Merges routes that are close, and drops those that hardly matter.
void simplify(std::vector<Route>& routes, double distance = same_shift) {
  sort_by(routes, [](const Route& route) { return -route.share; });
  std::vector<Route> kept;
  for (const Route& route : routes) {
    const auto near = std::ranges::find_if(
        kept, [&](const Route& other) { return (other.shift - route.shift).norm() < distance; });
    if (near != kept.end()) {
      near->share += route.share;
      near->shift += (route.shift - near->shift) * (route.share / near->share);
    } else if (kept.empty() || route.share > negligible_route) {
      kept.push_back(route);
    }
  }
  double total = 0;
  for (const Route& route : kept) total += route.share;
  for (Route& route : kept) route.share /= total;
  routes = std::move(kept);
}

/// The model's density of the `factors` over the mixture's. `parts` become each route's part of the
/// latter.
double weight_at(const std::vector<Route>& routes, const VectorXd& factors,
                 std::vector<double>& parts) {
  parts.clear();
  for (const auto& [share, shift] : routes) parts.push_back(shift.dot(factors - shift / 2));
  const double peak = std::ranges::max(parts);
  double sum = 0;
  for (std::size_t j = 0; j < parts.size(); ++j) {
    sum += parts[j] = routes[j].share * std::exp(parts[j] - peak);
  }
  for (double& part : parts) part /= sum;
  return std::exp(-peak) / sum;
}

/// One scenario of the pilot.
struct Trial {
  VectorXd factors;
  double *chances, *defaults;  ///< by pool: under the twist, and how many came up
  double loss, weight;
};

/// One round of scenarios.
struct Round {
  Round(const PilotBook& book, const TailFit& fit, Seed seed);

  std::vector<Trial> trials;              ///< by falling loss; their weights sum to about 1
  std::vector<double> chances, defaults;  ///< of all the trials
};

Round::Round(const PilotBook& book, const TailFit& fit, Seed seed) {
  const std::size_t routes = fit.routes.size(), pools = book.pools.size();
  const std::size_t size = book.factors.size();
  const std::size_t count = std::max(fewest_scenarios, scenarios_a_route * routes);
  std::vector<double> factors(count * size), noises(count);
  chances.resize(count * pools);
  defaults.resize(count * pools);
  fill_normal(seed.derive("factors"), 0, factors);
  fill_uniform(seed.derive("defaults"), 0, defaults);
  fill_normal(seed.derive("times"), 0, noises);

  // Half of the scenarios are shared out equally, so that a minor route is fitted well too.
  std::vector<Route> drawn = fit.routes;
  double end = 0;
  for (Route& route : drawn) {
    end += route.share = (route.share + 1.0 / double(routes)) / 2;
    for (std::size_t k = trials.size(); k < count && k < std::round(end * count); ++k) {
      const Eigen::Map<VectorXd> normals(factors.data() + k * size, size);
      trials.push_back({normals + route.shift, &chances[k * pools], &defaults[k * pools], 0, 0});
    }
  }

  std::vector<double> exponents, odds, parts;
  for (const auto& pool : book.pools) exponents.push_back(fit.twist.exponent(pool.loss));
  for (const double exponent : exponents) odds.push_back(std::exp(exponent));
  for (std::size_t k = 0; k < trials.size(); ++k) {
    if (k % 256 == 0) check_interrupt();
    Trial& trial = trials[k];
    double variance = 0, log_ratio = 0;
    for (std::size_t g = 0; g < pools; ++g) {
      const auto& pool = book.pools[g];
      const double chance =
          normal_chance((pool.threshold - pool.loadings.dot(trial.factors)) / pool.own);
      trial.chances[g] = twisted(chance, odds[g]);
      const double used = k % untwisted_one_in == 0 ? chance : trial.chances[g];
      const double number = trial.defaults[g] = draw_binomial(pool.names, used, trial.defaults[g]);
      trial.loss += number * pool.loss;
      variance += number * pool.loss_variance;
      log_ratio += number * exponents[g] - pool.names * std::log(1 - chance + chance * odds[g]);
    }
    trial.loss += std::sqrt(variance) * noises[k];
    trial.weight = weight_at(drawn, trial.factors, parts) / double(count);
    trial.weight *= untwisted_one_in / (1 + (untwisted_one_in - 1) * std::exp(log_ratio));
  }
  sort_by(trials, [](const Trial& trial) { return -trial.loss; });
}

/// The scenarios that the next fit rests on.
struct Elite {
  Elite(const std::vector<Trial>& trials, double tail, double most);

  std::vector<Trial> members;  ///< with weights that sum to 1
  double loss, chance;
  bool arrived;  ///< whether `loss` is the one wanted, and not a step towards it
};

Elite::Elite(const std::vector<Trial>& trials, double tail, double most) {
  std::size_t rank = 0, past = 0;
  for (double sum = 0; rank + 1 < trials.size(); ++rank) {
    if ((sum += trials[rank].weight) > tail) break;
  }
  const auto enough = std::size_t(least_elite * double(trials.size()));
  const double loss_at_level = trials[rank].loss, wanted = std::min(loss_at_level, most);
  loss = std::min(wanted, trials[enough].loss);
  double above = 0, on = 0, excess = 0;
  for (const Trial& trial : trials) {
    if (trial.loss < loss) break;
    members.push_back(trial);
    past += trial.loss > loss;
    (trial.loss > loss ? above : on) += trial.weight;
    excess += trial.weight * (trial.loss - loss);
  }
  chance = past > 0 ? above : on;
  arrived = loss == wanted && (past > 0 ? past : members.size()) >= enough / 2;

  // The tail takes what it needs of an atom at the amount, unless plain scenarios see enough of it.
  // If nothing lies past it, it may be the most that can be lost.
  const bool is_needed = loss == loss_at_level && on < common_atom && tail > chance;
  const double taken = past == 0 ? 1 : is_needed ? std::min((tail - chance) / on, 1.0) : 0;
  // Half of the weight serves the chance of the tail, and half its mean excess.
  for (Trial& trial : members) {
    const double share = trial.weight * (trial.loss > loss ? 1 : taken) / (above + taken * on);
    trial.weight = excess > 0 ? (share + trial.weight * (trial.loss - loss) / excess) / 2 : share;
  }
}

/// Merges routes for as long as that hardly raises the mean weight of the elite's factors, on which
/// the variance depends. Fewer routes are less noisy, and each is cut into more strata.
void coarsen(std::vector<Route>& routes, const Elite& elite) {
  constexpr double tolerated_rise = 1.3;
  std::vector<double> parts;
  const auto mean_weight = [&](const std::vector<Route>& mixture) {
    double sum = 0;
    for (const Trial& trial : elite.members) {
      sum += trial.weight * weight_at(mixture, trial.factors, parts);
    }
    return sum;
  };
  if (routes.size() == 1) return;
  const double most = tolerated_rise * mean_weight(routes);
  for (const double distance : {infinity, 4 * same_shift, 2.5 * same_shift, 1.5 * same_shift}) {
    std::vector<Route> fewer = routes;
    simplify(fewer, distance);
    if (mean_weight(fewer) <= most) return routes.swap(fewer);
  }
}

/// One step of expectation and maximisation.
void refit_routes(const PilotBook& book, const Elite& elite, TailFit& fit) {
  constexpr double noise_margin = 1.3;
  std::vector<Route> sums(fit.routes.size(), {0, VectorXd::Zero(std::ssize(book.factors))});
  std::vector<double> parts, squares(sums.size());
  for (const Trial& trial : elite.members) {
    weight_at(fit.routes, trial.factors, parts);
    for (std::size_t j = 0; j < sums.size(); ++j) {
      const double weight = parts[j] * trial.weight;
      sums[j].share += weight;
      sums[j].shift += weight * trial.factors;
      squares[j] += weight * weight;
    }
  }
  for (std::size_t j = 0; j < sums.size(); ++j) {
    const double share = fit.routes[j].share = std::max(sums[j].share, epsilon);
    if (share == epsilon) continue;
    // With many factors a mean is mostly noise, except along the gradient of the loss, where a
    // most likely point lies. The rest of it is shrunk, after James and Stein.
    const VectorXd mean = sums[j].shift / share, axis = steepest(book, fit.twist, mean);
    const VectorXd along = axis.dot(mean) * axis, across = mean - along;
    const double noise = noise_margin * double(mean.size() - 1) * squares[j] / (share * share);
    const double signal = across.dot(across);
    fit.routes[j].shift = along + (signal > noise ? 1 - noise / signal : 0) * across;
  }
}

/// Finds the slope at which the twisted defaults lose as much as the elite's did.
void refit_twist(const PilotBook& book, const Elite& elite, double tail, TailFit& fit) {
  constexpr double damping = 0.95;  // keeps the slope finite when every name must default
  constexpr double least_exponent = 0.01, longest_step = 8;  // for the book, and the smallest name
  constexpr int halvings = 16;
  const std::size_t pools = book.pools.size();
  std::vector<double> chances(pools), defaults(pools), variances(pools);
  for (const Trial& trial : elite.members) {
    for (std::size_t g = 0; g < pools; ++g) {
      chances[g] += trial.weight * trial.chances[g];
      defaults[g] += trial.weight * trial.defaults[g];
      variances[g] += trial.weight * trial.chances[g] * (1 - trial.chances[g]);
    }
  }
  const Twist old = fit.twist;
  const double ceiling = -std::log(std::min(tail, elite.chance));
  const auto shortfall = [&](double slope) {
    double sum = 0;
    for (std::size_t g = 0; g < pools; ++g) {
      const auto& pool = book.pools[g];
      const double before = old.exponent(pool.loss), chance = std::min(chances[g], 1.0);
      const double wanted = damping * defaults[g] + (1 - damping) * pool.names * chance;
      const double odds = std::exp(Twist{slope, ceiling}.exponent(pool.loss) - before);
      sum += (old.slope > 0 ? before : pool.loss) * (wanted - pool.names * twisted(chance, odds));
    }
    return sum;
  };
  double smallest = infinity, total = 0;
  for (const auto& pool : book.pools) {
    smallest = std::min(smallest, std::abs(pool.loss));
    total += pool.names * std::abs(pool.loss);
  }
  double low = least_exponent / total, high = old.slope + longest_step / smallest;
  for (int halving = 0; halving < halvings; ++halving) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (shortfall(middle) > 0 ? low : high) = middle;
  }
  fit.twist = {low, ceiling};

  fit.twist_strength = 0;
  for (std::size_t g = 0; g < pools; ++g) {
    // A name that the twist makes nearly certain has no variance left, but matters all the more.
    const double exponent = fit.twist.exponent(book.pools[g].loss);
    const double gained = chances[g] - twisted(std::min(chances[g], 1.0), std::exp(-exponent));
    fit.twist_strength +=
        book.pools[g].names * std::max(variances[g] * exponent * exponent, gained * exponent);
  }
}

/// For a round in which every scenario lost the same.
void search_further(const PilotBook& book, TailFit& fit) {
  constexpr double exponent_step = 4;
  fit.twist.slope += exponent_step / std::abs(book.pools[0].loss);
  fit.twist.ceiling += exponent_step;
  for (Route& route : fit.routes) route.shift += route.shift.normalized();
}

}  // namespace

TailFit fit_tail(const PilotBook& book, const TailFit& previous, double depth, double loss) {
  TailFit fit = previous;
  if (fit.routes.empty()) fit.routes.push_back({1, VectorXd::Zero(std::ssize(book.factors))});
  const std::vector<VectorXd> starts = directions(book);
  for (const VectorXd& unit : starts) {
    fit.routes.push_back({1.0 / double(starts.size()), depth * unit});
  }
  simplify(fit.routes);

  const double tail = normal_chance(-depth);
  TailFit last_sound = previous;
  for (int number = 0, settled = 0; number < most_rounds; ++number) {
    const Round round(book, fit, Seed{std::bit_cast<std::uint64_t>(depth) + number});
    const Elite elite(round.trials, tail, loss);
    if (!(elite.chance > 0)) break;
    if (round.trials.front().loss == round.trials.back().loss) {
      if (!last_sound.routes.empty()) break;
      search_further(book, fit);
      continue;
    }
    for (int step = 0; step < refits_a_round; ++step) refit_routes(book, elite, fit);
    simplify(fit.routes);
    if (elite.arrived) coarsen(fit.routes, elite);
    refit_twist(book, elite, tail, fit);
    fit.loss = elite.loss;
    last_sound = fit;
    if (elite.arrived && ++settled >= (fit.routes.size() > 1 ? 3 : 2)) break;
  }
  return last_sound;
}

}  // namespace firstpassage::credit
