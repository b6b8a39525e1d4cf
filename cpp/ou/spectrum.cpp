#include "ou/spectrum.hpp"

#include "ou/equation.hpp"
#include "runtime/brief_lock.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// A solution for a real rate, shot from one end to the centre and scaled to unit amplitude there.
struct Arrival {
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

Arrival arrive(const Band& band, Side side, double rate) {
  // A tiny imaginary part carries the derivative in the rate along, free of cancellation.
  const double nudge = std::max(1e-20 * rate, 1e-170);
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

/// About how many eigenvalues lie below `rate`, from the area of their phase space.
double Spectrum::count_below(double rate) const {
  const double edge = 2 * std::sqrt(rate + 0.5);
  const double low = std::max(band_.z(band_.low), -edge),
               high = std::min(band_.z(band_.high), edge);
  if (low >= high) return 0;
  const auto area = [&](double z) {
    const double x = z / edge;
    return edge * edge * (std::asin(x) + x * std::sqrt(1 - x * x)) / 4;
  };
  return (area(high) - area(low)) / pi;
}

/// The least of the potential z^2 / 4, and what Airy's first zero and the band's width add to it.
Spectrum::Bound Spectrum::first_rate_bound() const {
  constexpr double airy_shift = 1.5;
  const double z = std::max(band_.z_origin, 0.0), k = pi / band_.high;
  return {z * z / 4, 1 + airy_shift * std::cbrt(z * z) + k * k};
}

double Spectrum::count_needed(double time) const {
  const double z = band_.z(band_.centre());
  return count_below(z * z / 4 + 40 / time) + 2;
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
  if (n == 0) return a < -1 ? 0 : z * z / 4 + 1 + 1.47 * std::cbrt(z * z);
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
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Arrival from_left = arrive(band_, left, rate), from_right = arrive(band_, right, rate);
    const double k = wavenumber(band_, rate), mass = from_left.mass + from_right.mass;
    const double mismatch =
        from_left.angle + from_right.angle + pi * (from_left.zeros + from_right.zeros - int(n));
    (mismatch < 0 ? low : high) = rate;
    const double step = -mismatch * k / mass, size = std::abs(step);
    const bool is_at_noise = size < 1e-13 * rate && size > last_step / 4;
    if (size <= 4 * epsilon * rate + 1e-305 || is_at_noise) {
      const double norm = std::sqrt(mass);
      Mode mode{
          rate + step,
          0,
          from_left.value / norm,
          from_left.slope / norm,
          {1 / norm, band_.log_weight_ratio(band_.low, band_.centre()) - from_left.log_amplitude}};
      // The rate of a very rare hit is the flux out of an all but stationary state.
      mode.log_rate = mode.rate > 1e-200 || !band_.absorbs
                          ? std::log(mode.rate)
                          : std::log(mode.value * mode.flux.factor) + mode.flux.log_scale;
      if (mode.rate <= 1e-200) mode.rate = std::exp(mode.log_rate);
      return mode;
    }
    // Where the mismatch is a staircase, a tangent can point anywhere.
    const double limit = high < infinity ? high : rate + 2 * std::max(rate - base, 0.0) + 1;
    const bool is_sound =
        low < rate + step && rate + step < limit && (high == infinity || size < last_step * 0.9);
    const double next = is_sound ? rate + step : high < infinity ? (low + high) / 2 : limit;
    last_step = is_sound ? size : infinity;
    rate = next;
  }
  throw ConvergenceError(message("the search for eigenvalue ", n + 1, " stalled between ", low,
                                 " and ", high, " times kappa"));
}

Scaled Spectrum::eigenfunction(const Mode& mode, double position) const {
  const double centre = band_.centre(), k = wavenumber(band_, mode.rate);
  const Equation equation(band_, -mode.rate);
  if (band_.absorbs && (position <= centre || position * k < 1)) {
    // Only the solution from the barrier keeps its relative accuracy beside it.
    const Solution u = equation.shoot(left, position);
    return mode.flux *
           Scaled{u.value.real(), u.log_scale.real() + band_.log_weight_ratio(centre, band_.low)};
  }
  const Solution here = equation.shoot(position < centre ? left : right, position);
  const Solution there = equation.advance(here, centre);
  const double value = there.value.real(), slope = there.slope.real() / k;
  const double multiple =
      (mode.value * value + mode.slope / k * slope) / (value * value + slope * slope);
  return {multiple * here.value.real(), (here.log_scale - there.log_scale).real()};
}

bool ModeSum::add(double rate, const Scaled& amplitude) {
  if (count_++ == 0) first_rate_ = rate;
  const double decay = (rate - first_rate_) * time_;
  const double log_size = amplitude.log_scale - decay;
  if (log_size > log_scale_) {
    const double shrink = std::exp(log_scale_ - log_size);
    sum_ *= shrink;
    noise_ *= shrink;
    log_scale_ = log_size;
  }
  const double term = amplitude.factor * std::exp(log_size - log_scale_);
  sum_ += term;
  if (term != 0) noise_ += std::abs(term) * rounding(count_ - 1, decay, amplitude);
  // One small term may only mean that the point lies on a node.
  negligible_ = decay > 25 && std::abs(term) < 1e-3 * noise_ ? negligible_ + 1 : 0;
  return negligible_ == 2;
}

LogValue ModeSum::undecayed() const {
  return negligible_ == 2 ? LogValue::of_sum(log_scale_, sum_, noise_) : LogValue::unknown();
}

LogValue ModeSum::total() const {
  LogValue result = undecayed();
  if (result.log < infinity) result.log -= first_rate_ * time_;
  return result;
}

}  // namespace firstpassage::ou
