// The survival function is the series of c_n exp(-lambda_n T) over the modes of ou/spectrum.hpp
// (Li, Wang and Yang, "On the hitting time density for reflected OU processes"). It needs many
// terms, and they cancel, unless T is late. So a value comes from the first of these that keeps its
// digits:
//
// 1. The first mode alone, once the others have died out.
// 2. The inverse Laplace transform of ou/inversion.hpp. It fails only for the density of a hit far
//    against the drift, and outside the range of times that it accepts.
// 3. For such a density, the same on the left of the poles whose modes the paths do not reach, or
//    else those modes as a continuum (ou/continuum.hpp).
// 4. The series.
// 5. The methods of ou/propagator.hpp, which share no work between times.

#include "ou/hitting_time.hpp"

#include "ou/continuum.hpp"
#include "runtime/memo.hpp"

namespace firstpassage::ou {
namespace {

/// A mode is negligible once it has fallen behind the first by exp(-this).
constexpr double settling_depth = 45;
/// Finding n modes costs of order n^2. Beyond this many, other methods are cheaper.
constexpr std::size_t max_terms = 128;
/// The amplitudes of the continuum that are kept: 64 kB.
constexpr std::size_t max_rates = 1024;
/// The series is not tried while diffusing to the barrier is less likely than exp(-this).
constexpr double hopeless_exponent = 50;
/// Below this logarithm of the first eigenvalue, the mode's share is a difference of large
/// logarithms.
constexpr double remote_log_rate = -100;
/// Beyond this s, the drift and the wall change nothing in log L(s), and s^2 would overflow.
constexpr double huge_argument = 1e200;
/// The transform at this imaginary share of the first eigenvalue gives the moments to its square.
constexpr double moment_step = 1e-10;
/// With the barrier under 8 sd against the drift, the first eigenvalue exceeds this over the square
/// of the band's width or of 1, so it need not be found.
constexpr double shallow_barrier = 8, least_shallow_rate = 1e-14;
/// Below this first eigenvalue the other modes add nothing to the moments.
constexpr double rare_hit_rate = 1e-60;

Complex log_transform(const Band& band, double from, Complex s) {
  const Equation equation(band, s);
  return -equation.advance(equation.shoot(right, from).normalised(), band.low).log();
}

/// The second eigenvalue exceeds the first by at least 1, and by (pi / width)^2: the gap is that of
/// a diffusion whose stationary density is more log-concave than the normal one. The ratio of their
/// terms starts below the product of the start's and the barrier's distances from theta, each
/// plus 1.
double settling_time(const Band& band, double from) {
  const double head_start =
      std::log1p(std::abs(band.z_origin)) + std::log1p(std::abs(band.z(from)));
  return (settling_depth + head_start) * std::min(1.0, band.high * band.high / (pi * pi));
}

}  // namespace

double log_laplace(const Spectrum& spectrum, double from, double s) {
  if (from == spectrum.band().low) return 0;
  const double drift = std::max(spectrum.band().z_origin, 0.0);
  if (-s > drift * drift / 4 && -s >= spectrum.mode(0).rate) return infinity;
  if (s > huge_argument) return -from * std::sqrt(s);
  return log_transform(spectrum.band(), from, s).real();
}

Moments moments(const Spectrum& spectrum, double from, double kappa) {
  if (from == spectrum.band().low) return {0, 0};
  const double width = std::min(spectrum.band().high, 1.0);
  const double slowest_rate = spectrum.band().z_origin > -shallow_barrier
                                  ? least_shallow_rate / width / width
                                  : spectrum.mode(0).rate;
  if (slowest_rate < rare_hit_rate) {
    const Mode first = spectrum.mode(0);
    // Either the hit comes at once, or after an exponential time that dwarfs all else.
    const double log_share = spectrum.survival_amplitude(first, from).log();
    const double log_rate = first.log_rate + std::log(kappa), log_mean = log_share - log_rate;
    return {std::exp(log_mean), std::exp(log_mean - log_rate) * (2 - std::exp(log_share))};
  }
  // log L(i h) = -i h mean - h^2 variance / 2 + ..., and each part keeps its own digits.
  const double h = moment_step * slowest_rate, own_h = h * kappa;
  const Complex cumulants = log_transform(spectrum.band(), from, {0, h});
  return {-cumulants.imag() / own_h, -2 * cumulants.real() / own_h / own_h};
}

HittingTime::HittingTime(std::shared_ptr<const Spectrum> spectrum, double start,
                         std::size_t hyperbolas)
    : spectrum_(std::move(spectrum)),
      start_(start),
      settling_time_(settling_time(spectrum_->band(), start)),
      inversion_(*spectrum_, start, hyperbolas) {}

Scaled HittingTime::amplitude(std::size_t n, const Mode& mode) const {
  return recall(amplitudes_, n, [&] { return spectrum_->survival_amplitude(mode, start_); });
}

LogValue HittingTime::by_first_mode(Quantity quantity, double time) const {
  const Mode mode = spectrum_->mode(0);
  const double rate = mode.rate, log_rate = mode.log_rate;
  if (quantity == Quantity::hazard) return {log_rate, epsilon};
  const Scaled first = amplitude(0, mode);
  const LogValue share = log_rate < remote_log_rate
                             ? at(Quantity::sf, settling_time_)
                             : LogValue{first.log(), mode_rounding(0, 0, first)};
  const LogValue sf{share.log - rate * time, share.error};
  if (quantity == Quantity::pdf) return {sf.log + log_rate, sf.error};
  if (quantity == Quantity::sf) return sf;
  if (sf.log < std::log(0.5)) return sf.complement();
  // A rare hit came before the law settled, or else since then at a constant rate.
  const LogValue early = at(Quantity::cdf, settling_time_);
  const double log_exposure = log_rate + std::log(time - settling_time_);
  const double log_since = log_exposure < -settling_depth
                               ? log_exposure
                               : std::log(-std::expm1(-std::exp(log_exposure)));
  return {add_logs(early.log, share.log - rate * settling_time_ + log_since),
          early.error + sf.error};
}

LogValue HittingTime::against_drift(Quantity quantity, double time) const {
  const Band& band = spectrum_->band();
  if (quantity == Quantity::cdf || quantity == Quantity::sf || band.z(start_) >= 0)
    return LogValue::unknown();
  const FreeMotion free(band, time);
  if (!free.is_open_inwards(start_, band.low)) return LogValue::unknown();
  LogValue best = LogValue::unknown();
  if (const auto unreached = free.beyond_tunnelling(start_, band.low))
    best = inversion_.with_pole(Quantity::pdf, time, std::pow(band.z(*unreached), 2) / 4);
  const auto amplitude = [this](double rate) {
    return recall(continuum_, rate, [&] { return continuum_amplitude(rate); }, max_rates);
  };
  if (!best.within(tolerable)) best.improve(by_continuum(band, time, start_, band.low, amplitude));
  // A bound that ignores some modes is none.
  if (best.error >= 1) return LogValue::unknown();
  return quantity == Quantity::pdf ? best : best / at(Quantity::sf, time);
}

Scaled HittingTime::continuum_amplitude(double rate) const {
  const Band& band = spectrum_->band();
  const Solution u = Equation(band, -rate).shoot(left, start_);  // with the slope 1 at the barrier
  const Scaled norm = continuum_norm(band, left, rate, u);
  return u.real_value() * norm * norm;
}

LogValue HittingTime::by_series(Quantity quantity, double time) const {
  if (start_ * start_ / (4 * time) > hopeless_exponent) return LogValue::unknown();
  const auto sum = [&](bool is_density) {
    const auto coefficient = [&](std::size_t n, const Mode& mode) {
      return amplitude(n, mode) * Scaled{1, is_density ? mode.log_rate : 0};
    };
    // Without the decay that they share, the hazard's two sums keep their digits however late.
    return spectrum_->series(time, max_terms, coefficient, quantity != Quantity::hazard);
  };
  if (quantity == Quantity::hazard) return sum(true) / sum(false);
  return quantity == Quantity::cdf ? sum(false).complement() : sum(quantity == Quantity::pdf);
}

LogValue HittingTime::at(Quantity quantity, double time) const {
  if (time > settling_time_) return by_first_mode(quantity, time);
  LogValue best = inversion_.at(quantity, time);
  if (best.within(good_enough)) return best;
  const LogValue lagging = against_drift(quantity, time);
  best.improve(lagging);
  if (lagging.within(tolerable)) return best;
  best.improve(by_series(quantity, time));
  if (best.within(good_enough)) return best;
  best.improve(quantity == Quantity::hazard
                   ? at(Quantity::pdf, time) / at(Quantity::sf, time)
                   : Propagator(*spectrum_, time, Effort::full).passage(quantity, start_));
  return best;
}

}  // namespace firstpassage::ou
