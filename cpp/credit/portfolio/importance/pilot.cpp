#include "credit/portfolio/importance/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using Eigen::ArrayXd, Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

constexpr int most_rounds = 14;
constexpr Index fewest_scenarios = 1000, scenarios_a_route = 300;
constexpr Index untwisted_one_in = 4;  // finds what a poor twist hides
constexpr double least_elite = 0.1;    // the share of a round that a fit rests on
constexpr double common_atom = 0.1;    // a chance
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
  VectorXd slopes = book.loadings * shift;
  for (Index g = 0; g < slopes.size(); ++g) {
    const auto& pool = book.pools[g];
    const double x = pool.threshold - slopes[g], gain = std::expm1(twist.exponent(pool.loss));
    const double value = twist.slope > 0 ? gain / (1 + normal_chance(x) * gain) : pool.loss;
    slopes[g] = std::isfinite(value) ? -pool.names * value * std::exp(-x * x / 2) : 0;
  }
  return (book.loadings.transpose() * slopes).stableNormalized();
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
  consider(steepest(book, {}, VectorXd::Zero(book.loadings.cols())));
  for (Index g = 0; g < book.loadings.rows(); ++g) {
    consider(book.loadings.row(g).normalized() * (book.pools[g].loss > 0 ? -1 : 1));
  }
  return found;
}

/// Merges routes that are close, and drops those that hardly matter.
void simplify(std::vector<Route>& routes, double distance = same_shift) {
  std::ranges::stable_sort(routes, std::greater{}, &Route::share);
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

/// Each route's part of the mixture's density at the columns of `factors`, as routes x columns,
/// and the logarithm of that density over the model's.
std::pair<MatrixXd, ArrayXd> mixture_at(const std::vector<Route>& routes, const MatrixXd& factors) {
  MatrixXd parts(std::ssize(routes), factors.cols());
  for (Index j = 0; j < parts.rows(); ++j) {
    const auto& [share, shift] = routes[j];
    parts.row(j) =
        (shift.transpose() * factors).array() + (std::log(share) - shift.squaredNorm() / 2);
  }
  const Eigen::RowVectorXd peak = parts.colwise().maxCoeff();
  parts = (parts.rowwise() - peak).array().exp();
  const Eigen::RowVectorXd sum = parts.colwise().sum();
  parts.array().rowwise() /= sum.array();
  return {parts, (peak.array() + sum.array().log()).transpose()};
}

/// One round of scenarios, a column each.
struct Round {
  Round(const PilotBook& book, const TailFit& fit, Seed seed);

  MatrixXd factors;
  MatrixXd chances, defaults;  ///< by pool: under the twist, and how many came up
  ArrayXd losses, weights;     ///< the weights sum to about 1
};

Round::Round(const PilotBook& book, const TailFit& fit, Seed seed) {
  const Index routes = std::ssize(fit.routes), pools = std::ssize(book.pools);
  const Index count = std::max(fewest_scenarios, scenarios_a_route * routes);
  const auto entries = [](auto& array) { return std::span(array.data(), array.size()); };
  factors.resize(book.loadings.cols(), count);
  defaults.resize(pools, count);
  losses.resize(count);
  fill_normal(seed.derive("factors"), 0, entries(factors));
  fill_uniform(seed.derive("defaults"), 0, entries(defaults));
  fill_normal(seed.derive("times"), 0, entries(losses));

  // Half of the scenarios are shared out equally, so that a minor route is fitted well too.
  std::vector<Route> drawn = fit.routes;
  double end = 0;
  for (Route& route : drawn) {
    const Index begin = std::lround(end * double(count));
    end += route.share = (route.share + 1.0 / double(routes)) / 2;
    const Index size = std::min<Index>(std::lround(end * double(count)), count) - begin;
    factors.middleCols(begin, size).colwise() += route.shift;
  }
  weights = (-mixture_at(drawn, factors).second).exp() / double(count);

  ArrayXd exponents(pools);
  for (Index g = 0; g < pools; ++g) exponents[g] = fit.twist.exponent(book.pools[g].loss);
  const ArrayXd odds = exponents.exp();
  chances = book.loadings * factors;
  for (Index k = 0; k < count; ++k) {
    if (k % 256 == 0) check_interrupt();
    double loss = 0, variance = 0, log_ratio = 0;
    for (Index g = 0; g < pools; ++g) {
      const auto& pool = book.pools[g];
      const double chance = normal_chance((pool.threshold - chances(g, k)) / pool.own);
      chances(g, k) = twisted(chance, odds[g]);
      const double used = k % untwisted_one_in == 0 ? chance : chances(g, k);
      const double number = defaults(g, k) = draw_binomial(pool.names, used, defaults(g, k));
      loss += number * pool.loss;
      variance += number * pool.loss_variance;
      log_ratio += number * exponents[g] - pool.names * std::log(1 - chance + chance * odds[g]);
    }
    losses[k] = loss + std::sqrt(variance) * losses[k];
    weights[k] *= untwisted_one_in / (1 + (untwisted_one_in - 1) * std::exp(log_ratio));
  }
}

/// The scenarios that the next fit rests on.
struct Elite {
  Elite(const Round& round, double tail, double most);

  std::vector<Index> members;
  VectorXd weights;  ///< they sum to 1
  double loss, chance;
  bool arrived;  ///< whether `loss` is the one wanted, and not a step towards it
};

Elite::Elite(const Round& round, double tail, double most) : members(round.losses.size()) {
  std::iota(members.begin(), members.end(), 0);
  std::ranges::stable_sort(members, std::greater{}, [&](Index k) { return round.losses[k]; });
  const auto loss_at = [&](std::size_t rank) { return round.losses[members[rank]]; };
  std::size_t rank = 0;
  for (double above = 0; rank + 1 < members.size(); ++rank) {
    if ((above += round.weights[members[rank]]) > tail) break;
  }
  const auto enough = std::size_t(least_elite * double(members.size()));
  const double loss_at_level = loss_at(rank), wanted = std::min(loss_at_level, most);
  loss = std::min(wanted, loss_at(enough));
  const auto rank_of = [&](auto is_before) {
    return std::size_t(std::ranges::partition_point(members, is_before) - members.begin());
  };
  const std::size_t past = rank_of([&](Index k) { return round.losses[k] > loss; });
  const std::size_t reached = rank_of([&](Index k) { return round.losses[k] >= loss; });
  members.resize(reached);
  weights = round.weights(members);
  auto on = weights.tail(Index(reached - past));
  chance = past > 0 ? weights.head(Index(past)).sum() : on.sum();
  arrived = loss == wanted && (past > 0 ? past : reached) >= enough / 2;

  // The tail takes what it needs of an atom at the amount, unless plain scenarios see enough of it.
  // If nothing lies past it, it may be the most that can be lost.
  if (past > 0) {
    const bool is_rare_quantile = loss == loss_at_level && on.sum() < common_atom;
    on *= is_rare_quantile && tail > chance ? std::min((tail - chance) / on.sum(), 1.0) : 0;
  }
  // Half of the weight serves the chance of the tail, and half its mean excess.
  weights /= weights.sum();
  const VectorXd excess = weights.array() * (round.losses(members) - loss);
  if (excess.sum() > 0) weights = (weights + excess / excess.sum()) / 2;
}

/// Merges routes for as long as that hardly raises the mean weight of the elite's `factors`, on
/// which the variance depends. Fewer routes are less noisy, and each is cut into more strata.
void coarsen(std::vector<Route>& routes, const MatrixXd& factors, const VectorXd& weights) {
  constexpr double tolerated_rise = 1.3;
  const auto mean_weight = [&](const std::vector<Route>& mixture) {
    return weights.dot((-mixture_at(mixture, factors).second).exp().matrix());
  };
  if (routes.size() == 1) return;
  const double most = tolerated_rise * mean_weight(routes);
  for (const double distance : {infinity, 4 * same_shift, 2.5 * same_shift, 1.5 * same_shift}) {
    std::vector<Route> fewer = routes;
    simplify(fewer, distance);
    if (!(mean_weight(fewer) <= most)) continue;
    routes = std::move(fewer);
    return;
  }
}

void refit_routes(const PilotBook& book, const Round& round, const Elite& elite, TailFit& fit) {
  constexpr int steps = 2;
  constexpr double noise_margin = 1.3;
  const MatrixXd factors = round.factors(Eigen::all, elite.members);
  for (int step = 0; step < steps; ++step) {
    const MatrixXd parts = mixture_at(fit.routes, factors).first;
    for (Index j = 0; j < parts.rows(); ++j) {
      VectorXd weights = parts.row(j).transpose().cwiseProduct(elite.weights);
      auto& [share, shift] = fit.routes[j];
      share = std::max(weights.sum(), epsilon);
      if (share == epsilon) continue;
      weights /= share;
      // With many factors a mean is mostly noise, except along the gradient of the loss, where a
      // most likely point lies. The rest of it is shrunk, after James and Stein.
      const VectorXd mean = factors * weights, axis = steepest(book, fit.twist, mean);
      const VectorXd along = axis * axis.dot(mean), across = mean - along;
      const double noise = noise_margin * double(mean.size() - 1) * weights.squaredNorm();
      const double signal = across.squaredNorm();
      shift = along + across * (signal > noise ? 1 - noise / signal : 0);
    }
  }
  simplify(fit.routes);
  if (elite.arrived) coarsen(fit.routes, factors, elite.weights);
}

/// Finds the slope at which the twisted defaults lose as much as the elite's did.
void refit_twist(const PilotBook& book, const Round& round, const Elite& elite, double tail,
                 TailFit& fit) {
  constexpr double damping = 0.95;  // keeps the slope finite when every name must default
  constexpr double longest_step = 8;
  const VectorXd chances = round.chances(Eigen::all, elite.members) * elite.weights;
  const VectorXd defaults = round.defaults(Eigen::all, elite.members) * elite.weights;
  const Twist old = fit.twist;
  const double ceiling = -std::log(std::min(tail, elite.chance));
  const auto shortfall = [&](double slope) {
    double sum = 0;
    for (Index g = 0; g < chances.size(); ++g) {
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
  double low = 0.01 / total, high = old.slope + longest_step / smallest;
  for (int halving = 0; halving < 16; ++halving) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (shortfall(middle) > 0 ? low : high) = middle;
  }
  fit.twist = {low, ceiling};

  const auto drawn = round.chances(Eigen::all, elite.members).array();
  const VectorXd variances = (drawn * (1 - drawn)).matrix() * elite.weights;
  fit.twist_strength = 0;
  for (Index g = 0; g < chances.size(); ++g) {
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
  if (fit.routes.empty()) fit.routes.push_back({1, VectorXd::Zero(book.loadings.cols())});
  const std::vector<VectorXd> starts = directions(book);
  for (const VectorXd& unit : starts) {
    fit.routes.push_back({1.0 / double(starts.size()), depth * unit});
  }
  simplify(fit.routes);

  const double tail = normal_chance(-depth);
  TailFit last_sound = previous;
  for (int number = 0, settled = 0; number < most_rounds; ++number) {
    const Round round(book, fit, Seed{std::bit_cast<std::uint64_t>(depth) + number});
    const Elite elite(round, tail, loss);
    if (!(elite.chance > 0)) break;
    if (round.losses.minCoeff() == round.losses.maxCoeff()) {
      if (!last_sound.routes.empty()) break;
      search_further(book, fit);
      continue;
    }
    refit_routes(book, round, elite, fit);
    refit_twist(book, round, elite, tail, fit);
    fit.loss = elite.loss;
    last_sound = fit;
    if (elite.arrived && ++settled >= (fit.routes.size() > 1 ? 3 : 2)) break;
  }
  return last_sound;
}

}  // namespace firstpassage::credit
