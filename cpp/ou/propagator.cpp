// Densities and hitting probabilities over one span of time T, for many positions.
//
// The density of a move from x to y is the inverse Laplace transform of the Green function
// (ou/parabola.hpp), and equally the series
//
//   p(x, y, T) = m(y) * sum of phi_n(x) phi_n(y) exp(-lambda_n T)
//
// over the modes (ou/spectrum.hpp). For the hitting time, both are in Li, Wang and Yang, "On the
// hitting time density for reflected OU processes".
//
// The series cancels unless T is late. The inversion does not cancel if its contour passes through
// the saddle point (ou/free_motion.hpp), but it must also pass on the right of the poles
// -lambda_n. Under a strong drift it cannot do both. So each value carries an error estimate, and
// these are tried in turn until that is small:
//
//   where                                              method
//   1. no end is in reach                              the normal density
//   2. the saddle lies on the right of the poles       a parabola through it
//   3. both positions lie beside the barrier           the first term in their distance from it
//   4. the path lags behind the drift                  a parabola, with an auxiliary barrier
//   5. the path lags so far that it turns round        the modes as a continuum
//   6. the drift holds most paths at a wall            a parabola left of one pole, and its residue
//   7. anywhere else                                   the series
//
// The choice of a method or a contour changes the cost and the error estimate. It assumes nothing
// about the value, except that an end which ou/free_motion.hpp puts out of reach is so.
// docs/methods/ornstein-uhlenbeck.md has the derivations.

#include "ou/propagator.hpp"

#include "ou/continuum.hpp"
#include "ou/inversion.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The logarithm of the influence of the ends below which the free density is exact, and below
/// which it is still an estimate.
constexpr double invisible = -36, slight = -1;
/// Past this exponent the phases along a contour are noise, and the leading term has the logarithm
/// right to twelve digits.
constexpr double huge_exponent = 1e12;
/// The error given to that leading term, which is right within a factor only.
constexpr double leading_order_error = 0.5;
/// A position is beside the barrier while its square distance is below this share of the time.
constexpr double beside_share = 1e-4;
/// The cdf is thought the smaller tail while the free mean is this many sd short of the barrier.
constexpr double early_margin = 0.6;
/// A tail above this was the wrong guess, and its complement would lose digits.
constexpr double largest_small_tail = 0.95;
/// A bound on the first eigenvalue will do while its shortfall times T is below this.
constexpr double harmless_bound_gap = 0.5;
/// A parabola is held back by the poles if s T at the saddle is below minus the first, or if it has
/// more nodes than the second.
constexpr double harmless_lag = 4;
constexpr int few_nodes = 80;
/// Finding n modes costs of order n^2: a few milliseconds for the first count, and a second for
/// the other.
constexpr std::size_t brief_modes = 120, max_modes = 2500;
/// The work that is kept for other positions is dropped beyond these counts.
constexpr std::size_t max_rules = 256, max_kept_rates = 4096;
constexpr int max_attempts = 10;

}  // namespace

LogValue Propagator::density(double from, double to) {
  if (is_hit(from) || is_hit(to)) return {};
  const double log_free = free_.log_density(from, to), saddle = free_.saddle(from, to);
  const double influence =
      std::max(free_.log_influence(left, from, to), free_.log_influence(right, from, to));
  if (influence < invisible) return {log_free, epsilon};
  if (-log_free > huge_exponent && (saddle > 0 || free_.is_open_inwards(from, to)))
    return {log_free, leading_order_error};

  LogValue best =
      influence < slight ? LogValue{log_free, 2 * std::exp(influence)} : LogValue::unknown();
  const double pole = first_pole();
  const Parabola path = Parabola::near(saddle, pole, pole, branch_drift(from, to), time_);
  return refined_density(best, path, from, to);
}

LogValue Propagator::passage(Quantity quantity, double from) {
  if (is_hit(from)) return quantity == Quantity::cdf ? LogValue{0} : LogValue{};
  if (quantity == Quantity::pdf) return small_passage(quantity, from);
  const bool is_early = free_.score(from, band_.low) < -early_margin;
  Quantity tail = is_early ? Quantity::cdf : Quantity::sf;
  LogValue value = small_passage(tail, from);
  if (value.log > std::log(largest_small_tail)) {
    tail = is_early ? Quantity::sf : Quantity::cdf;
    value = small_passage(tail, from);
  }
  return tail == quantity ? value : value.complement();
}

/// A quantity computed as itself, never as a complement.
LogValue Propagator::small_passage(Quantity quantity, double from) {
  const double to = band_.low, saddle = free_.saddle(from, to), exponent = free_.exponent(from, to);
  if (exponent > huge_exponent && quantity != Quantity::sf &&
      (saddle > 0 || (quantity == Quantity::pdf && free_.is_open_inwards(from, to)))) {
    // Twice the normal tail, and its derivative.
    const double log_rate = quantity == Quantity::pdf ? std::log(exponent) - std::log(time_) : 0;
    return {log_rate - exponent - std::log(pi * exponent) / 2, leading_order_error};
  }
  const Parabola path =
      Parabola::for_passage(quantity, saddle, first_pole(), branch_drift(from, to), time_);
  if (quantity == Quantity::pdf) return refined_density(LogValue::unknown(), path, from, to);
  LogValue best = by_contours(path, quantity, from, to);
  if (quantity == Quantity::sf) best.improve(by_series(best, quantity, from, to));
  return best;
}

/// Methods 2 to 7, where `path` is the parabola of the second.
LogValue Propagator::refined_density(LogValue best, const Parabola& path, double from, double to) {
  // A parabola that the poles hold back cancels, or needs many nodes. Then it waits its turn.
  const double lag = std::min(-free_.saddle(from, to), std::pow(band_.inner_z(from, to), 2) / 4);
  const bool is_held_back = lag * time_ > harmless_lag || path.count > few_nodes;
  if (!is_held_back) best.improve(by_contours(path, Quantity::pdf, from, to));
  if (!best.within(good_enough)) best.improve(beside_barrier(from, to));
  if (!best.within(good_enough) && free_.is_open_inwards(from, to)) {
    if (effort_ == Effort::full && free_.turns_round(from, to))
      best.improve(by_continuum(from, to));
    if (!best.within(tolerable)) best.improve(by_auxiliary_barrier(from, to));
    if (effort_ == Effort::full && !best.within(tolerable)) best.improve(by_continuum(from, to));
    if (effort_ == Effort::full && best.within(tolerable)) return best;
  }
  if (is_held_back && !best.within(good_enough))
    best.improve(by_contours(path, Quantity::pdf, from, to));
  if (!best.within(good_enough)) best.improve(beyond_first_pole(from, to));
  best.improve(by_series(best, Quantity::pdf, from, to));
  return best;
}

/// Where the drift leads to the barrier, L is huge near the negative axis. A hyperbola keeps off
/// it.
LogValue Propagator::by_contours(const Parabola& path, Quantity quantity, double from, double to) {
  LogValue best = by_parabola(band_, path, quantity, from, to);
  if (!best.within(good_enough) && is_hit(to) && band_.z(from) > 0)
    best.improve(HittingInversion(spectrum_, from, 1).at(quantity, time_));
  return best;
}

/// The rightmost pole of the transforms, or a bound on it that is near enough to need no search.
double Propagator::first_pole() {
  if (!std::isnan(first_pole_)) return first_pole_;
  if (!band_.absorbs) return first_pole_ = 0;
  const auto [lowest, shortfall] = spectrum_.first_rate_bound();
  return first_pole_ = shortfall * time_ > harmless_bound_gap ? -spectrum_.mode(0).rate : -lowest;
}

/// Under a strong drift z the transform grows towards what looks like a branch point at -z^2 / 4,
/// and a parabola must keep clear of it, unless exp(s T) outweighs that growth. This is the z
/// of that branch point, or else 0.
double Propagator::branch_drift(double from, double to) const {
  const double z = band_.inner_z(from, to);
  const bool is_late =
      z * z * time_ / 4 > std::abs(band_.log_weight_ratio(to, from)) + log_prefactor_bound;
  return band_.on_one_side(from, to) && !is_late ? z : 0;
}

/// Refines the nodes until they suffice. `band` may have an auxiliary barrier.
LogValue Propagator::by_parabola(const Band& band, Parabola path, Quantity quantity, double from,
                                 double to, double log_residue) {
  LogValue best = LogValue::unknown();
  for (int attempt = 0; attempt < max_attempts && path.is_affordable(); ++attempt) {
    check_interrupt();
    if (rules_.size() > max_rules) rules_.clear();
    ParabolaRule& rule = rules_.try_emplace({band, path}, band, time_, path).first->second;
    const ParabolaRule::Result result = is_hit(to) ? rule.passage(quantity, from, log_residue)
                                                   : rule.density(from, to, log_residue);
    best.improve(result.value);
    if (!result.is_too_short && !result.is_too_coarse) break;
    path = result.is_too_short ? path.lengthened(result.last_share) : path.halved();
  }
  return best;
}

/// Between two positions beside the barrier the Green function is all but a constant, which
/// cancels. The density there is its slope at the barrier, which is that of the hit, times the
/// distance.
LogValue Propagator::beside_barrier(double from, double to) {
  const auto [near, far] = std::minmax(from, to);
  if (!band_.absorbs || near == 0 || far * far > beside_share * time_) return LogValue::unknown();
  const double weight = band_.log_weight_ratio(near, 0) / 2 + band_.log_weight_ratio(to, near);
  // For Brownian motion the factor is near exp(-near^2 / 4T) sinh(a) / a, with a = near far / 2T.
  // The error is the second term of that, and what the drift and the wall add.
  const double bend = 1 + std::abs(band_.z_origin) + pi / band_.high;
  return small_passage(Quantity::pdf, far) *
         LogValue{std::log(near) + weight - near * near / (4 * time_),
                  std::pow(near * bend, 2) + std::pow(near * far / (2 * time_), 2) / 6};
}

/// The poles on the right of the saddle belong to modes that live nearer to theta than the path
/// goes. A barrier at z that no path reaches removes them, up to z^2 / 4 - 1/2, and changes nothing
/// else.
LogValue Propagator::by_auxiliary_barrier(double from, double to) {
  const std::optional<double> nearest = free_.beyond_reach(from, to);
  if (!nearest) return LogValue::unknown();
  // It moves on to a round position, which other moves share: as far as the saddle leaves room, or
  // else so little that the terms grow by less than a factor e.
  const double saddle = free_.saddle(from, to), z = std::abs(band_.z(*nearest));
  const double room =
      std::max(z - 2 * std::sqrt(std::max(-saddle, 0.0)), std::min(2 / (z * time_), z));
  const Side side = band_.inwards(from);
  const double spacing = sign(side) * std::exp2(std::floor(std::log2(room / 2)));
  const double barrier = spacing * std::ceil(*nearest / spacing);

  Band band = band_;
  (side == left ? band.low : band.high) = barrier;
  (side == left ? band.absorbs : band.absorbs_right) = true;
  const double pole = std::min(0.5 - std::pow(band.z(barrier), 2) / 4, 0.0);
  const Parabola path =
      Parabola::for_passage(Quantity::pdf, saddle, pole, branch_drift(from, to), time_);
  const std::optional<double> faint = free_.beyond_tunnelling(from, to);
  const bool has_faint_poles = faint && sign(side) * (barrier - *faint) >= 0;
  return by_parabola(band, has_faint_poles ? path.past_faint_poles() : path, Quantity::pdf, from,
                     to);
}

LogValue Propagator::by_continuum(double from, double to) {
  const Side outer = opposite(band_.inwards(from));
  if (continuum_[outer].size() > max_kept_rates) continuum_[outer].clear();
  return ou::by_continuum(band_, time_, from, to, [&](double rate) {
    const auto shoot = [=, this](double at) {
      const Solution u = Equation(band_, -rate).shoot(outer, at);
      return u.times(continuum_norm(band_, outer, rate, u));
    };
    Eigenfunction& phi = continuum_[outer].try_emplace(rate, band_, rate, shoot).first->second;
    const Scaled at_end = phi(to);
    return at_end * phi(from) * Scaled{1, band_.log_weight_ratio(to, 0)};
  });
}

/// Where the drift has carried most paths past `to` and on to a wall, the saddle lies left of the
/// first pole. The contour passes there, and the residue, which is the first mode, is added.
LogValue Propagator::beyond_first_pole(double from, double to) {
  const double z = band_.z(band_.centre()), k = pi / (band_.high - band_.low);
  if (band_.absorbs && z > -strong_drift) return LogValue::unknown();
  const double below_second_rate = z * z / 4 + k * k - (band_.absorbs ? 0.5 : 0);
  const Mode first = spectrum_.mode(0);
  const std::optional<Parabola> path = Parabola::between(
      -below_second_rate, -first.rate, free_.saddle(from, to), branch_drift(from, to), time_);
  if (!path) return LogValue::unknown();
  const double log_residue =
      amplitude(0, first, Quantity::pdf, from, to).log() - first.rate * time_;
  return by_parabola(band_, *path, Quantity::pdf, from, to, log_residue);
}

/// The series, if it is affordable and what is known so far leaves it something to gain.
LogValue Propagator::by_series(const LogValue& known, Quantity quantity, double from, double to) {
  const std::size_t budget =
      effort_ == Effort::brief || known.within(tolerable) ? brief_modes : max_modes;
  if (known.within(good_enough)) return LogValue::unknown();
  return spectrum_.series(time_, budget, [&](std::size_t n, const Mode& mode) {
    return amplitude(n, mode, quantity, from, to);
  });
}

/// The coefficient of a mode in a density, or in the survival function.
Scaled Propagator::amplitude(std::size_t n, const Mode& mode, Quantity quantity, double from,
                             double to) {
  const auto shoot = [mode, this](double at) { return spectrum_.eigenfunction(mode, at); };
  Eigenfunction& phi = modes_.try_emplace(n, band_, mode.rate, shoot).first->second;
  const Scaled value = phi(from);
  if (quantity == Quantity::sf) return mode.survival_amplitude(value);
  if (is_hit(to)) return value * mode.flux;
  return value * phi(to) * Scaled{1, band_.log_weight_ratio(to, band_.centre())};
}

}  // namespace firstpassage::ou
