#include "ou/spectrum.hpp"

#include <utility>

#include "runtime/brief_lock.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The imaginary part of the rate that carries its derivative: this share of it, and no less than
/// the other, whose square is still a double.
constexpr double complex_step = 1e-20, least_complex_step = 1e-170;
/// Under a drift z, the first rate exceeds z^2 / 4 by this times z^(2/3): Airy's first zero over
/// cbrt(4). The second number is a bound on it.
constexpr double airy_shift = 1.47, airy_shift_bound = 1.5;
/// Newton's method ends at a step of a few ulps, at one below this share of the rate that is no
/// longer falling quickly, or at one that underflows.
constexpr double noisy_step = 1e-13, least_step = 1e-305;
/// Within a bracket, a Newton step must be shorter than the last by this factor.
constexpr double least_progress = 0.9;
/// Below this, a rate is too small for its search to be right in relative terms.
constexpr double least_searched_rate = 1e-200;
/// A series needs the modes that have decayed by less than exp(-this) against the first.
constexpr double needed_decay = 40;
/// It ends with two terms that have decayed by exp(-the first), and are below the second share of
/// the rounding so far.
constexpr double least_final_decay = 25, negligible_share = 1e-3;
constexpr int max_iterations = 200;

/// A solution for a real rate, shot from one end to the centre and scaled to unit amplitude there.
struct Shot {
  double value, slope;
  double log_amplitude;  ///< what it was divided by
  double angle;          ///< Pruefer's, since the last zero
  double mass;           ///< the integral of its square times the weight
  int zeros;
};

/// The ratio of slope to value at which angles are measured.
double wavenumber(const Band& band, double rate) {
  const double width = band.high - band.low;
  return std::sqrt(rate + std::max(1.0, 1 / (width * width)));
}

/// Only the solution from the barrier keeps its relative accuracy within a wavelength of it.
bool is_beside_barrier(const Band& band, double rate, double position) {
  return band.absorbs && position * wavenumber(band, rate) < 1;
}

Shot shoot_to_centre(const Band& band, Side side, double rate) {
  // A tiny imaginary part carries the derivative in the rate along, free of cancellation.
  const double nudge = std::max(complex_step * rate, least_complex_step);
  const Solution u = Equation(band, {-rate, -nudge}).shoot(side, band.centre());
  const double k = wavenumber(band, rate);
  const double amplitude = std::hypot(u.value.real(), u.slope.real() / k);
  const Complex value = u.value / amplitude, slope = u.slope / amplitude;
  const double flip = u.zeros % 2 ? -1 : 1;
  // Measured from a flat solution, so that no pi / 2 swamps the angle of a tiny first eigenvalue.
  return {value.real(),
          slope.real(),
          u.log_scale.real() + std::log(amplitude),
          std::atan2(sign(side) * flip * slope.real(), k * std::abs(value.real())),
          sign(side) * (value.real() * slope.imag() - value.imag() * slope.real()) / nudge,
          u.zeros};
}

/// About how many eigenvalues lie below `rate`, from the area of their phase space.
double count_below(const Band& band, double rate) {
  const double edge = 2 * std::sqrt(rate + 0.5);
  const double low = std::max(band.z(band.low), -edge), high = std::min(band.z(band.high), edge);
  if (low >= high) return 0;
  const auto area = [&](double z) {
    const double x = z / edge;
    return edge * edge * (std::asin(x) + x * std::sqrt(1 - x * x)) / 4;
  };
  return (area(high) - area(low)) / pi;
}

}  // namespace

Mode Spectrum::mode(std::size_t n) const {
  auto lock = brief_lock(this);
  while (modes_.size() <= n) {
    const std::size_t next = modes_.size();
    lock.unlock();
    check_interrupt();
    const Mode found = find(next);
    lock.lock();
    // Another thread may have found the same meanwhile.
    if (modes_.size() == next) modes_.push_back(found);
  }
  return modes_[n];
}

/// The least of the potential z^2 / 4, and what Airy's first zero and the band's width add to it.
Spectrum::Bound Spectrum::first_rate_bound() const {
  const double z = std::max(band_.z_origin, 0.0), k = pi / band_.high;
  return {z * z / 4, 1 + airy_shift_bound * std::cbrt(z * z) + k * k};
}

/// From the asymptote of a narrow band, the first zero of Airy's function under a strong drift, or
/// the gaps so far. A poor guess only costs steps.
double Spectrum::guess(std::size_t n) const {
  const double width = band_.high - band_.low;
  const double a = band_.z(band_.low), b = band_.z(band_.high), z = band_.z(band_.centre());
  if (width < infinity) {
    const double k = (double(n) + (band_.absorbs ? 0.5 : 0)) * pi / width;
    const double walls = band_.absorbs ? b / width : 1;
    const double asymptote = k * k + (a * a + a * b + b * b) / 12 - 0.5 + walls;
    if (k * k > std::max(a * a, b * b) / 4) return asymptote;
  }
  if (n == 0) return a < -1 ? 0 : z * z / 4 + 1 + airy_shift * std::cbrt(z * z);
  const double last = mode(n - 1).rate;
  if (n == 1) return std::max(last, z * z / 4) + 1.5 + std::cbrt(z * z);
  // A first mode that a wall holds lies far below the others, which begin at z^2 / 4.
  const double gap = std::max(last - std::max(mode(n - 2).rate, z * z / 4), 0.0);
  return last + (n == 2 ? gap : std::max(gap / 2, 2 * gap - (mode(n - 2).rate - mode(n - 3).rate)));
}

/// Newton's method on the mismatch of the angles from the two ends. The mismatch has the sign of
/// the rate minus the n-th eigenvalue, so the bracket holds that eigenvalue and no other.
///
/// `find_root` would need an upper bracket, and could not use the slope that each shot brings
/// along.
Mode Spectrum::find(std::size_t n) const {
  const double previous = n == 0 ? 0 : mode(n - 1).rate;
  const double z = band_.z(band_.centre()), base = n == 0 ? 0 : std::max(previous, z * z / 4);
  double low = previous, high = infinity, last_step = infinity;
  double rate = n == 0 && !band_.absorbs ? 0 : std::max(guess(n), low);
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const Shot from_left = shoot_to_centre(band_, left, rate),
               from_right = shoot_to_centre(band_, right, rate);
    const double k = wavenumber(band_, rate), mass = from_left.mass + from_right.mass;
    const double mismatch =
        from_left.angle + from_right.angle + pi * (from_left.zeros + from_right.zeros - int(n));
    (mismatch < 0 ? low : high) = rate;
    const double step = -mismatch * k / mass, size = std::abs(step);
    const bool is_at_noise = size < noisy_step * rate && size > last_step / 4;
    if (size <= 4 * epsilon * rate + least_step || is_at_noise) {
      const double norm = std::sqrt(mass);
      const double log_weight = band_.log_weight_ratio(band_.low, band_.centre());
      const Scaled flux{1 / norm, log_weight - from_left.log_amplitude};
      Mode mode{rate + step, 0, from_left.value / norm, from_left.slope / norm, flux};
      // The rate of a very rare hit is the flux out of an all but stationary state.
      mode.log_rate = mode.rate > least_searched_rate || !band_.absorbs
                          ? std::log(mode.rate)
                          : std::log(mode.value * mode.flux.factor) + mode.flux.log_scale;
      if (mode.rate <= least_searched_rate) mode.rate = std::exp(mode.log_rate);
      return mode;
    }
    // Where the mismatch is a staircase, a tangent can point anywhere.
    const double limit = high < infinity ? high : rate + 2 * std::max(rate - base, 0.0) + 1;
    const bool is_sound = low < rate + step && rate + step < limit &&
                          (high == infinity || size < last_step * least_progress);
    const double next = is_sound ? rate + step : high < infinity ? (low + high) / 2 : limit;
    last_step = is_sound ? size : infinity;
    rate = next;
  }
  throw ConvergenceError(message("the search for eigenvalue ", n + 1, " stalled between ", low,
                                 " and ", high, " times kappa"));
}

Solution Spectrum::eigenfunction(const Mode& mode, double position) const {
  const double centre = band_.centre(), k = wavenumber(band_, mode.rate);
  const Equation equation(band_, -mode.rate);
  if ((band_.absorbs && position <= centre) || is_beside_barrier(band_, mode.rate, position)) {
    const Scaled slope = mode.flux * Scaled{1, band_.log_weight_ratio(centre, band_.low)};
    return equation.shoot(left, position).times(slope);
  }
  const Solution here = equation.shoot(position < centre ? left : right, position);
  const Solution there = equation.advance(here, centre);
  const double value = there.value.real(), slope = there.slope.real() / k;
  const double multiple =
      (mode.value * value + mode.slope / k * slope) / (value * value + slope * slope);
  return here.times({multiple, -there.log_scale.real()});
}

Scaled Eigenfunction::operator()(double position) {
  if (const auto known = values_.find(position); known != values_.end()) return known->second;
  const bool is_inwards = (position - last_.position) * (band_.centre() - position) >= 0;
  last_ = is_inwards && !is_beside_barrier(band_, rate_, position)
              ? Equation(band_, -rate_).advance(last_, position)
              : shoot_(position);
  const bool is_on_barrier = band_.absorbs && position == band_.low;
  return values_[position] = {(is_on_barrier ? last_.slope : last_.value).real(),
                              last_.log_scale.real()};
}

LogValue Spectrum::series(double time, std::size_t count, const Amplitude& amplitude_of,
                          bool decays) const {
  const double z = band_.z(band_.centre());
  if (!(count_below(band_, z * z / 4 + needed_decay / time) + 2 < double(count)))
    return LogValue::unknown();
  const double first_rate = mode(0).rate;
  auto lock = brief_lock(this);  // once, since a lock costs nearly as much as a term
  const std::vector<Mode> known = modes_;
  lock.unlock();
  double log_scale = -infinity, sum = 0, noise = 0;
  for (std::size_t n = 0, negligible = 0; n < count; ++n) {
    const Mode next = n < known.size() ? known[n] : mode(n);
    const Scaled amplitude = amplitude_of(n, next);
    const double decay = (next.rate - first_rate) * time, log_size = amplitude.log_scale - decay;
    if (log_size > log_scale) {
      const double shrink = std::exp(std::exchange(log_scale, log_size) - log_size);
      sum *= shrink;
      noise *= shrink;
    }
    const double term = amplitude.factor * std::exp(log_size - log_scale);
    sum += term;
    if (term != 0) noise += std::abs(term) * mode_rounding(n, decay, amplitude);
    const bool is_small = decay > least_final_decay && std::abs(term) < negligible_share * noise;
    negligible = is_small ? negligible + 1 : 0;
    // One small term may only mean that the point lies on a node.
    if (negligible < 2) continue;
    LogValue total = LogValue::of_sum(log_scale, sum, noise);
    if (decays && total.log < infinity) total.log -= first_rate * time;
    return total;
  }
  return LogValue::unknown();
}

}  // namespace firstpassage::ou
