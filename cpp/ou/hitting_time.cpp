#include "ou/hitting_time.hpp"

#include "runtime/brief_lock.hpp"

namespace firstpassage::ou {
namespace {

constexpr double series_tolerance = 5e-12;
constexpr double latest_contour = 1e250;

Complex log_transform(const Band& band, double from, Complex s) {
  const Equation equation(band, s);
  return -equation.advance(equation.shoot(right, from).normalised(), band.low).log();
}

}  // namespace

double log_laplace(const Spectrum& spectrum, double from, double s) {
  if (from == spectrum.band().low) return 0;
  const double drift = std::max(spectrum.band().z_origin, 0.0);
  if (-s > drift * drift / 4 && -s >= spectrum.mode(0).rate) return infinity;
  if (s > 1e200) return -from * std::sqrt(s);
  return log_transform(spectrum.band(), from, s).real();
}

Moments moments(const Spectrum& spectrum, double from, double kappa) {
  if (from == spectrum.band().low) return {0, 0};
  const double width = std::min(spectrum.band().high, 1.0);
  const double slowest_rate =
      spectrum.band().z_origin > -8 ? 1e-14 / width / width : spectrum.mode(0).rate;
  if (slowest_rate < 1e-60) {
    const Mode first = spectrum.mode(0);
    // Either the hit comes at once, or after an exponential time that dwarfs all else.
    const Scaled share = survival_amplitude(first, spectrum.eigenfunction(first, from));
    const double log_share = std::log(share.factor) + share.log_scale;
    const double log_rate = first.log_rate + std::log(kappa), log_mean = log_share - log_rate;
    return {std::exp(log_mean), std::exp(log_mean - log_rate) * (2 - std::exp(log_share))};
  }
  // log L(i h) = -i h mean - h^2 variance / 2 + ..., and each part keeps its own digits.
  const double h = 1e-10 * slowest_rate, own_h = h * kappa;
  const Complex cumulants = log_transform(spectrum.band(), from, {0, h});
  return {-cumulants.imag() / own_h, -2 * cumulants.real() / own_h / own_h};
}

HittingTime::Term HittingTime::term(std::size_t n) const {
  for (std::size_t next = term_count_; next <= n; ++next) {
    const Mode mode = spectrum_->mode(next);
    const Term found{mode.rate, mode.log_rate, amplitude(mode)};
    const auto lock = brief_lock(this);
    if (term_count_ == next) {
      terms_[next] = found;
      ++term_count_;
    }
  }
  return terms_[n];
}

/// The series for the density or the survival function, left empty unless it looks promising.
ModeSum HittingTime::short_series(Passage passage, double time) const {
  ModeSum sum(time);
  const bool cancels = start_ * start_ / (4 * time) > 8;
  if (cancels || !(spectrum_->count_needed(time) < max_terms - 2)) return sum;
  for (std::size_t n = 0; n < max_terms; ++n) {
    auto [rate, log_rate, amplitude] = term(n);
    if (passage == Passage::pdf) amplitude.log_scale += log_rate;
    if (sum.add(rate, amplitude)) break;
  }
  return sum;
}

LogValue HittingTime::passage(Passage passage, double time) const {
  LogValue best = short_series(passage, time).total();
  if (passage == Passage::cdf) best = best.complement();
  if (best.within(series_tolerance)) return best;
  if (passage == Passage::cdf && time > latest_contour) {
    // Only a hit too rare for doubles is still pending, and its rate is constant.
    const LogValue early = this->passage(passage, latest_contour);
    const double log_exposure = term(0).log_rate + std::log(time - latest_contour);
    const double log_hit =
        log_exposure < -40 ? log_exposure : std::log(-std::expm1(-std::exp(log_exposure)));
    return {add_logs(early.log, early.complement().log + log_hit), early.error};
  }
  best.improve(Propagator(*spectrum_, time, Effort::full).passage(passage, start_));
  return best;
}

LogValue HittingTime::hazard(double time) const {
  const auto ratio = [](const LogValue& pdf, const LogValue& sf) {
    if (sf.error >= 1) return LogValue::unknown();
    return LogValue{pdf.log - sf.log, pdf.error + sf.error + epsilon * std::abs(sf.log)};
  };
  // Without the decay that they share, the two keep their digits however late the time.
  const LogValue late = ratio(short_series(Passage::pdf, time).undecayed(),
                              short_series(Passage::sf, time).undecayed());
  if (late.within(series_tolerance)) return late;
  return ratio(passage(Passage::pdf, time), passage(Passage::sf, time));
}

}  // namespace firstpassage::ou
