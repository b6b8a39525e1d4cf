// Densities and hitting probabilities over one span of time T, for many positions.
//
// Without ends, the move from x is normal with mean x exp(-T) and variance 1 - exp(-2T). With ends,
// the density is the inverse Laplace transform of the Green function (ou/contour.hpp), and equally
// the series m(y) sum of phi_n(x) phi_n(y) exp(-lambda_n T) over the modes (ou/spectrum.hpp). For
// the hitting time, both are in Li, Wang and Yang, "On the hitting time density for reflected OU
// processes". Either can cancel, so each value carries an error estimate, and these are tried in
// turn until it is small:
//
// 1. The normal density, if no end is in reach.
// 2. A parabola through the saddle point. Neighbouring positions share it.
// 3. For a hit that the drift helps, the hyperbola of ou/inversion.hpp.
// 4. Beside the barrier, the first term of the density in the distance from it.
// 5. Against a strong drift, the saddle lies among poles with invisible residues. An auxiliary
//    barrier that no likely path reaches removes them, or else they act as a cut
//    (ou/continuum.hpp).
// 6. Where a wall holds most paths, a parabola on the left of the first pole, plus its residue.
// 7. The series.
//
// The saddle point is the energy (v^2 - z^2) / 4 of the likeliest free path, which solves z'' = z
// and has the speed v. Only the cost and the error estimate depend on how well a contour is placed.

#include "ou/propagator.hpp"

#include "ou/continuum.hpp"
#include "ou/inversion.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

// The choice of a method.

/// An error at which no other method is tried.
constexpr double good_enough = 5e-12;
/// An error at which only a brief effort is made to do better.
constexpr double tolerable = 5e-11;
constexpr std::size_t brief_modes = 120, max_modes = 2500;
/// The continuum serves between these distances from theta. Nearer, the series is cheaper, and
/// farther, a value would take minutes.
constexpr double nearest_continuum = 25, farthest_continuum = 2e5;
/// Past this exponent the phases along a contour are noise, and the leading term has the logarithm
/// right to twelve digits.
constexpr double huge_exponent = 1e12;
/// The error given to that leading term, which is right within a factor only.
constexpr double leading_order_error = 0.5;
/// From this many sd from theta on, the drift sets the first eigenvalues.
constexpr double strong_drift = 2;
/// A position is beside the barrier while its square distance is below this share of the time.
constexpr double beside_share = 1e-4;
/// The cdf is thought the smaller tail while the free mean is this many sd short of the barrier.
constexpr double early_margin = 0.6;
/// A tail above this was the wrong guess, and its complement would lose digits.
constexpr double largest_small_tail = 0.95;

// The influence of an end, as the logarithm of the relative change that it makes to a density.

/// Below rounding; and so, with room for the factors that a hit or a further end adds.
constexpr double invisible = -36, out_of_reach = -40;
/// Small enough for the free density to be an estimate; and to be part of a bound.
constexpr double slight = -1, idle = -5;
/// What reflection can add to the chance that a bridge touches the end.
constexpr double log_reflection_factor = 2;
/// An auxiliary barrier is placed where a bridge touches it with a chance of exp(-this).
constexpr double auxiliary_depth = 45;
/// The factors beside an exponent stay below exp(this).
constexpr double log_prefactor_bound = 10;

// The saddle point and the first pole.

/// Beyond this time, the square of sinh T would overflow.
constexpr double latest_saddle = 300;
/// Below this energy, a path near theta is slower than the noise.
constexpr double least_energy = 0.25;
/// A bound on the first eigenvalue will do while its shortfall times T is below this.
constexpr double harmless_shortfall = 0.5;

// Parabolas come from a lattice, so that neighbouring positions share one. In units of
// 1 / sqrt(time), a vertex that misses the saddle by d costs a factor exp(d^2) in accuracy.

constexpr double vertex_spacing = 3, focus_spacing = 1;
/// s T at the vertex exceeds that at the nearest pole by at least this.
constexpr double pole_clearance = 3;
/// A pole this many steps from the nodes adds exp(-2 pi steps), which is below rounding.
constexpr double steps_to_pole = 6;
/// The step and the range of y that integrate exp(-y^2) to rounding, also at twice the step.
constexpr double longest_step = 0.26, shortest_range = 6.1;
/// A range that was too short grows until the terms would fall by exp(-this). Those so far are
/// taken to have fallen by at least the other.
constexpr double truncation_depth = 33, least_depth = 3;
/// A vertex on the left of a pole stays this far from the focus, where the poles lie close
/// together.
constexpr double least_vertex = 1;
/// A vertex on the left of s = 0 goes at most this share of the way to the first pole.
constexpr double farthest_share = 1 / 1.5;
/// A vertex that falls on s = 0 moves by this.
constexpr double nudge = 0.125;
constexpr int max_nodes = 20'000, max_attempts = 10;
constexpr std::size_t max_contours = 256;

Quantity quantity_of(Passage passage) {
  if (passage == Passage::pdf) return Quantity::pdf;
  return passage == Passage::cdf ? Quantity::cdf : Quantity::sf;
}

}  // namespace

/// Minus the exponent of the density when there are no ends.
double Propagator::free_exponent(double from, double to) const {
  const double surprise = to - from + band_.z(from) * fall_;
  return surprise * surprise / (2 * variance_);
}

double Propagator::log_free_density(double from, double to) const {
  return -free_exponent(from, to) - std::log(variance_) / 2 - log_sqrt_two_pi;
}

/// A bound on the logarithm of the relative change that one end makes to the free density.
double Propagator::log_influence(Side side, double from, double to) const {
  const double end = band_.end(side);
  if (std::isinf(end)) return -infinity;
  // The free bridge is Brownian on another clock, where the end is a curve. A chord bounds it.
  const double inward_z = std::max(0.0, -sign(side) * band_.z(end));
  const double bulge =
      inward_z == 0 ? 0 : inward_z * half_sinh_ * half_sinh_ / (1 + std::hypot(1, half_sinh_));
  const double first = sign(side) * (end - from) - bulge, last = sign(side) * (end - to) - bulge;
  if (!(first > 0 && last > 0)) return 0;
  const double log_touch = log_reflection_factor - first * last / sinh_;
  // Paths can also linger on a wall that the drift presses them against.
  const double drift = std::max(std::abs(band_.z(from)), std::abs(band_.z(to)));
  if (band_.is_barrier(side) || inward_z == 0 || first + last >= 2 * drift * time_)
    return log_touch;
  // From the wall, the density never passes the stationary one of the stretch back to `to`.
  const double log_lingering =
      band_.log_weight_ratio(to, end) + std::log(2 * (1 + inward_z + 1 / last));
  return std::max(log_touch, log_lingering - log_free_density(from, to));
}

/// Whether the end towards theta is out of reach, and no barrier.
bool Propagator::is_open_inwards(double from, double to) const {
  return !band_.is_barrier(inwards(from)) && log_influence(inwards(from), from, to) < out_of_reach;
}

/// The s at which exp(s T) times the transform is least: the energy of the likeliest path, if that
/// path does not turn round.
double Propagator::saddle(double from, double to) const {
  if (time_ > latest_saddle) return -infinity;
  const double bend = 2 * half_sinh_ * half_sinh_;
  const double departure = (to - from - band_.z(from) * bend) / sinh_;
  const double arrival = (to - from + band_.z(to) * bend) / sinh_;
  const double speed = std::min(std::abs(departure), std::abs(arrival));
  // A slow path in a narrow band has time to feel both ends many times over.
  const bool is_confined = band_.absorbs && speed * (band_.high - band_.low) < pi;
  if (departure * arrival <= 0 || is_confined) return -infinity;
  const double z = std::min(std::abs(band_.z(from)), std::abs(band_.z(to)));
  const double energy = (speed - z) * (speed + z) / 4;
  // A path that stays near theta is not one path but the whole stationary law.
  const bool passes_theta = z < strong_drift || band_.z(from) * band_.z(to) < 0;
  return passes_theta && energy < least_energy && time_ > 1 ? -infinity : energy;
}

/// The rightmost pole of the transforms, or a bound on it that is near enough to need no search.
double Propagator::first_pole() const {
  if (!std::isnan(first_pole_)) return first_pole_;
  if (!band_.absorbs) return first_pole_ = 0;
  const auto [lowest, shortfall] = spectrum_.first_rate_bound();
  return first_pole_ = shortfall * time_ > harmless_shortfall ? -spectrum_.mode(0).rate : -lowest;
}

/// Under a strong drift z the transform grows towards what looks like a branch point at -z^2 / 4,
/// and a parabola must keep clear of it, unless exp(s T) outweighs that growth. This is the z
/// of that branch point, or else 0.
double Propagator::branch_drift(double from, double to) const {
  const double a = band_.z(from), b = band_.z(to), slowest = std::min(std::abs(a), std::abs(b));
  const bool is_late = slowest * slowest * time_ / 4 >
                       std::abs(band_.log_weight_ratio(to, from)) + log_prefactor_bound;
  return a * b > 0 && !is_late ? slowest : 0;
}

Parabola Propagator::parabola(double drift, double pole, double saddle) const {
  const double pole_depth = -pole * time_, first_depth = -std::min(pole, first_pole()) * time_;
  const double drift_focus =
      focus_spacing * std::floor(drift * std::sqrt(time_) / (2 * focus_spacing));
  const double focus = std::max(std::sqrt(first_depth), drift_focus);
  const double at_pole = std::sqrt(std::max(focus * focus - pole_depth, 0.0));
  const double ideal = std::sqrt(std::max(saddle * time_ + focus * focus, 0.0));
  // The pole is given more room where the saddle leaves some, in halves so that parabolas recur.
  const double room =
      std::floor(2 * (std::min(ideal - at_pole, 0.0) + std::sqrt(pole_clearance))) / 2;
  const double nearest = std::max(std::sqrt(at_pole * at_pole + pole_clearance), at_pole + room);
  const double vertex =
      nearest + vertex_spacing * std::max(0.0, std::round((ideal - nearest) / vertex_spacing));
  const double step = std::min(longest_step, (vertex - at_pole) / steps_to_pole);
  return {focus, vertex, step, int(std::min(shortest_range / step, 2.0 * max_nodes)) + 2};
}

template <class Invert>
LogValue Propagator::by_contour(Parabola parabola, Invert invert) {
  LogValue best = LogValue::unknown();
  for (int attempt = 0; attempt < max_attempts && parabola.count <= max_nodes; ++attempt) {
    check_interrupt();
    if (contours_.size() > max_contours) contours_.clear();
    const Inversion result =
        invert(contours_.try_emplace(parabola, band_, time_, parabola).first->second);
    best.improve(result.value);
    if (result.is_too_short) {
      // The terms fall about as a Gaussian does.
      const double stretch =
          std::sqrt(truncation_depth / std::max(-std::log(result.last_share), least_depth));
      const double wanted = parabola.count * stretch;
      do parabola.count += parabola.count / 2;
      while (parabola.count < wanted);
    } else if (result.is_too_coarse) {
      parabola.step /= 2;
      parabola.count = 2 * parabola.count - 1;
    } else {
      break;
    }
  }
  return best;
}

Scaled Propagator::eigenfunction(std::size_t n, double position) {
  std::vector<Scaled>& values = eigenfunctions_[position];
  while (values.size() <= n) {
    values.push_back(spectrum_.eigenfunction(spectrum_.mode(values.size()), position));
  }
  return values[n];
}

/// The coefficient of a mode in a density, or in the survival function.
Scaled Propagator::amplitude(std::size_t n, Passage passage, double from, double to) {
  const Scaled value = eigenfunction(n, from);
  if (passage == Passage::sf) return survival_amplitude(spectrum_.mode(n), value);
  if (is_hit(to)) return value * spectrum_.mode(n).flux;
  return value * eigenfunction(n, to) * Scaled{1, band_.log_weight_ratio(to, band_.centre())};
}

/// Against a strong drift the saddle lies among poles whose residues are invisible, unless the end
/// towards theta is within reach.
LogValue Propagator::against_drift(double from, double to) const {
  if (is_auxiliary_ || !is_open_inwards(from, to)) return LogValue::unknown();
  LogValue best = by_auxiliary_barrier(from, to);
  const double z = std::max(std::abs(band_.z(from)), std::abs(band_.z(to)));
  const bool is_in_range = nearest_continuum < z && z < farthest_continuum;
  if (is_in_range && effort_ == Effort::full && !best.within(tolerable))
    best.improve(by_continuum(band_, time_, from, to, saddle(from, to)));
  return best;
}

/// A barrier that no likely path reaches, on the way to theta, removes those poles and changes
/// nothing else. That serves while the time is short, and the barrier can be near.
LogValue Propagator::by_auxiliary_barrier(double from, double to) const {
  const Side side = inwards(from);
  const double half_gap = std::abs(to - from) / 2;
  const double drift = std::max(std::abs(band_.z(from)), std::abs(band_.z(to)));
  const double margin = std::sqrt(half_gap * half_gap + auxiliary_depth * sinh_) +
                        drift * half_sinh_ * half_sinh_ / 2;
  const double barrier = (from + to) / 2 + sign(side) * margin, z = band_.z(barrier);
  if (!(sign(side) * z < -strong_drift)) return LogValue::unknown();

  Band band = band_;
  (side == left ? band.low : band.high) = barrier;
  (side == left ? band.absorbs : band.absorbs_right) = true;
  const Spectrum unused(band);
  Propagator auxiliary(unused, time_, Effort::brief);
  auxiliary.is_auxiliary_ = true;
  auxiliary.first_pole_ = 0.5 - z * z / 4;
  return is_hit(to) ? auxiliary.passage(Passage::pdf, from) : auxiliary.density(from, to);
}

/// Where the drift has carried most paths past `to` and on to a wall, the saddle lies left of the
/// first pole. The contour passes there, and the residue, which is the first mode, is added.
LogValue Propagator::beyond_first_pole(double from, double to) {
  const double z = band_.z(band_.centre()), k = pi / (band_.high - band_.low);
  if (is_auxiliary_ || (band_.absorbs && z > -strong_drift)) return LogValue::unknown();
  // No more than the second eigenvalue.
  const double gap = z * z / 4 + k * k - (band_.absorbs ? 0.5 : 0);
  const double decay = spectrum_.mode(0).rate * time_;
  Parabola path = parabola(branch_drift(from, to), -gap, std::min(saddle(from, to), 0.0));
  const double at_first_pole = std::sqrt(std::max(path.focus * path.focus - decay, 0.0));
  path.vertex = std::min(path.vertex, at_first_pole - std::sqrt(pole_clearance));
  const double depth = (path.focus - path.vertex) * (path.focus + path.vertex);
  if (!(path.vertex > least_vertex && depth < gap * time_ - pole_clearance / 2))
    return LogValue::unknown();
  const Scaled first = amplitude(0, Passage::pdf, from, to);
  const double log_residue = std::log(first.factor) + first.log_scale - decay;
  return by_contour(path, [&](Contour& contour) {
    return is_hit(to) ? contour.passage(Passage::pdf, from, log_residue)
                      : contour.density(from, to, log_residue);
  });
}

/// Between two positions beside the barrier the Green function is all but a constant, which
/// cancels. The density there is its slope at the barrier, which is that of the hit, times the
/// distance.
LogValue Propagator::beside_barrier(double from, double to) {
  const auto [near, far] = std::minmax(from, to);
  if (!band_.absorbs || is_auxiliary_ || near == 0 || far * far > beside_share * time_)
    return LogValue::unknown();
  const LogValue hit = small_passage(Passage::pdf, far);
  const double weight = band_.log_weight_ratio(near, 0) / 2 + band_.log_weight_ratio(to, near);
  // The square term is exact for Brownian motion: what the drift and the wall add is the error.
  const double bend = 1 + std::abs(band_.z_origin) + pi / band_.high;
  return {hit.log + std::log(near) + weight - near * near / (4 * time_),
          hit.error + std::pow(near * bend, 2) + std::pow(near * far / time_, 2) / 24};
}

/// The series, if it is affordable and what is known so far leaves it something to gain.
LogValue Propagator::by_series(const LogValue& known, Passage passage, double from, double to) {
  const std::size_t budget =
      effort_ == Effort::brief || known.within(tolerable) ? brief_modes : max_modes;
  if (is_auxiliary_ || known.within(good_enough) ||
      !(spectrum_.count_needed(time_) < double(budget)))
    return LogValue::unknown();
  ModeSum sum(time_);
  for (std::size_t n = 0; n < budget; ++n) {
    if (sum.add(spectrum_.mode(n).rate, amplitude(n, passage, from, to))) break;
  }
  return sum.total();
}

/// Tries the other methods, cheapest first, on a density whose plain contour may have cancelled.
LogValue Propagator::refined_density(LogValue best, double from, double to) {
  if (!best.within(good_enough)) best.improve(beside_barrier(from, to));
  if (!best.within(good_enough)) best.improve(against_drift(from, to));
  if (!best.within(good_enough)) best.improve(beyond_first_pole(from, to));
  best.improve(by_series(best, Passage::pdf, from, to));
  return best;
}

LogValue Propagator::density(double from, double to) {
  if (band_.absorbs && (from == band_.low || to == band_.low)) return {};
  const double log_free = log_free_density(from, to);
  const double influence = std::max(log_influence(left, from, to), log_influence(right, from, to));
  if (influence < invisible) return {log_free, epsilon};
  if (-log_free > huge_exponent && (saddle(from, to) > 0 || is_open_inwards(from, to)))
    return {log_free, leading_order_error};

  LogValue best =
      influence < slight ? LogValue{log_free, 2 * std::exp(influence)} : LogValue::unknown();
  best.improve(by_contour(parabola(branch_drift(from, to), first_pole(), saddle(from, to)),
                          [&](Contour& contour) { return contour.density(from, to); }));
  return refined_density(best, from, to);
}

double Propagator::log_density_bound(double from, double to) const {
  // The other end lies uphill, and adds no more than a mirror image.
  const bool is_free = is_open_inwards(from, to) && band_.z(from) * band_.z(to) > 0;
  return is_free ? log_free_density(from, to) + log_prefactor_bound : infinity;
}

double Propagator::log_hazard_bound(double from) const {
  const bool wall_is_idle =
      band_.z(band_.high) >= 0 || log_influence(right, from, band_.low) < idle;
  if (band_.z(from) > 0 || !wall_is_idle) return infinity;
  const double speed = -band_.z_origin + from / time_;
  return log_prefactor_bound + std::log(speed / std::sqrt(variance_)) -
         std::log(std::min(from, 1.0)) - free_exponent(from, band_.low);
}

/// The limit of a hit that comes far too early, or far against the drift.
LogValue Propagator::leading_order(Passage passage, double from) const {
  const double exponent = free_exponent(from, band_.low);
  const double log_cdf = -exponent - std::log(pi * exponent) / 2;
  return {passage == Passage::cdf ? log_cdf : log_cdf + std::log(exponent) - std::log(time_),
          leading_order_error};
}

/// A quantity computed as itself, never as a complement.
LogValue Propagator::small_passage(Passage passage, double from) {
  const double energy = saddle(from, band_.low);
  const bool is_free = energy > 0 || (passage == Passage::pdf && is_open_inwards(from, band_.low));
  if (passage != Passage::sf && is_free && free_exponent(from, band_.low) > huge_exponent)
    return leading_order(passage, from);
  const double pole = passage == Passage::cdf ? 0 : first_pole();
  Parabola path = parabola(branch_drift(from, band_.low), pole,
                           passage == Passage::sf ? std::min(energy, 0.0) : energy);
  // Pressed that close to the pole of 1 / s, the terms die out long before the branch point
  // matters.
  if (passage == Passage::cdf && path.count > max_nodes) path = parabola(0, pole, energy);
  // (1 - L) / s is regular at s = 0, but cannot be evaluated there.
  if (path.vertex == path.focus) path.vertex += nudge;
  // Under a strong drift only -L / s is inverted, which has to pass on the left of its pole.
  const double clear_of_zero = path.focus - std::sqrt(pole_clearance);
  if (passage == Passage::sf && clear_of_zero > 2 * least_vertex &&
      (path.focus - clear_of_zero) * (path.focus + clear_of_zero) <
          -pole * time_ * farthest_share) {
    path.vertex = std::min(path.vertex, clear_of_zero);
  }
  LogValue best =
      by_contour(path, [&](Contour& contour) { return contour.passage(passage, from); });
  if (!best.within(good_enough) && !is_auxiliary_ && band_.z(from) > 0)
    best.improve(HittingInversion(spectrum_, from, 1).at(quantity_of(passage), time_));
  if (passage == Passage::pdf) return refined_density(best, from, band_.low);
  if (passage == Passage::sf) best.improve(by_series(best, passage, from, band_.low));
  return best;
}

LogValue Propagator::passage(Passage passage, double from) {
  if (from == band_.low) return passage == Passage::cdf ? LogValue{0} : LogValue{};
  if (passage == Passage::pdf) return small_passage(passage, from);
  // A first guess: a hit is unlikely if the free process is expected well clear of the barrier.
  const bool is_early = from - band_.z(from) * fall_ > early_margin * std::sqrt(variance_);
  const Passage first = is_early ? Passage::cdf : Passage::sf;
  const Passage second = is_early ? Passage::sf : Passage::cdf;
  const auto as_asked = [&](Passage tail, const LogValue& value) {
    return tail == passage ? value : value.complement();
  };
  const LogValue value = small_passage(first, from);
  return value.log > std::log(largest_small_tail) ? as_asked(second, small_passage(second, from))
                                                  : as_asked(first, value);
}

}  // namespace firstpassage::ou
