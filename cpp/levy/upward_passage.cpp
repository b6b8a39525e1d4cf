#include "levy/upward_passage.hpp"

#include "brownian/hitting_law.hpp"
#include "levy/roots.hpp"

namespace firstpassage::levy {
namespace {

/// Below this logarithm even a mere bound, which is out by under 1000, has acceptable digits.
constexpr double remote_log = -1000 / acceptable_error;
/// The complement of a probability up to this loses one digit at most.
constexpr double largest_inverted = 0.9;
/// Up to this many jumps by time t, or from this rate of discount, the roots would leave the
/// doubles. Nothing then counts but the paths with at most one jump.
constexpr double fewest_jumps = 1e-34, largest_discount = 1e100;

double brownian_value(Quantity quantity, double drift, double sigma, double level, double x) {
  return brownian::hitting_value(quantity, level, -drift, sigma, x);
}

constexpr const char* subject = " of the jump diffusion's hitting time at t = ";

const char* name_of(Quantity quantity) {
  if (quantity == Quantity::hazard) return "hazard";
  return quantity == Quantity::pdf ? "density" : quantity == Quantity::cdf ? "cdf" : "survival";
}

/// The limit is on the relative error of the logarithm, once that is larger than 1.
double accepted_log(const LogValue& value, Quantity quantity, double t) {
  if (value.log < remote_log) return value.log;
  const double tolerance = acceptable_error * std::clamp(-value.log, 1.0, LogValue::large_log);
  return value.checked_log(tolerance, "the ", name_of(quantity), subject, t);
}

}  // namespace

double UpwardPassage::operator()(Quantity quantity, double x) const {
  if (psi_.poles().empty() && psi_.sigma() > 0) {
    return brownian_value(quantity, psi_.drift(), psi_.sigma(), level_, x);
  }
  return value(quantity, 0, x);
}

std::vector<double> UpwardPassage::breakpoints(Case) const {
  if (level_ == 0 || atom_time() == infinity) return {};
  return {atom_time()};
}

/// The part of a curve that comes from paths with no jump so far.
double UpwardPassage::log_unjumped(Quantity curve, double t) const {
  const double drift = psi_.drift(), sigma = psi_.sigma(), intensity = psi_.intensity();
  if (sigma == 0) {
    if (t >= atom_time()) return curve == Quantity::cdf ? -intensity * atom_time() : -infinity;
    return curve == Quantity::sf ? -intensity * t : -infinity;
  }
  if (curve != Quantity::cdf) {
    const Quantity quantity = curve == Quantity::pdf ? Quantity::logpdf : Quantity::logsf;
    return brownian_value(quantity, drift, sigma, level_, t) - intensity * t;
  }
  // Killing at the rate of the jumps is a change of drift.
  const double speed = std::hypot(drift, sigma * std::sqrt(2 * intensity));
  const double rate = right_root<Complex>(drift, sigma * sigma / 2, intensity, speed).real();
  return brownian_value(Quantity::logcdf, speed, sigma, level_, t) - rate * level_;
}

CurveValue UpwardPassage::approximate(Quantity curve, double t) const {
  const auto exactly = [](double log) { return CurveValue{0, {log}}; };
  if (level_ == 0 || (psi_.falling_count() == 0 && t >= atom_time())) {
    return exactly(curve == Quantity::cdf ? 0 : -infinity);
  }
  if (psi_.sigma() == 0 && psi_.up_poles().empty() && t < atom_time()) {
    return exactly(curve == Quantity::sf ? 0 : -infinity);
  }
  const double unjumped = log_unjumped(curve, t);
  if (psi_.poles().empty()) return exactly(unjumped);

  const double steepest = psi_.steepest_rate();
  const double pace = psi_.intensity() * (1 + steepest * level_) +
                      steepest * (std::abs(psi_.drift()) + steepest * psi_.sigma() * psi_.sigma());
  if (pace * t < fewest_jumps) {
    if (curve == Quantity::sf) return exactly(unjumped);
    const double jumped = psi_.log_jump_rate_over(level_) + log_unjumped(Quantity::sf, t) +
                          (curve == Quantity::cdf ? std::log(t) : 0);
    return exactly(add_logs(jumped, unjumped));
  }
  return inversion_(curve, level_, t, unjumped);
}

/// Inverts whichever of the two probabilities is not close to one.
std::pair<Quantity, CurveValue> UpwardPassage::smaller_probability(double t) const {
  const bool is_late = psi_.mean() * t > level_;
  const Quantity first = is_late ? Quantity::sf : Quantity::cdf;
  const Quantity second = is_late ? Quantity::cdf : Quantity::sf;
  const CurveValue guess = approximate(first, t);
  if (guess.whole().log < std::log(largest_inverted)) return {first, guess};
  return {second, approximate(second, t)};
}

/// The pdf, cdf, sf or hazard.
CurveValue UpwardPassage::estimate(Quantity quantity, double t) const {
  if (quantity == Quantity::pdf) return approximate(quantity, t);
  if (quantity != Quantity::hazard) {
    const auto [inverted, value] = smaller_probability(t);
    return inverted == quantity ? value : CurveValue{0, value.whole().complement()};
  }
  const CurveValue above = estimate(Quantity::sf, t);
  if (above.factor.log == -infinity) return {0, {infinity}};
  const CurveValue density = approximate(Quantity::pdf, t);
  const double decay = density.decay == above.decay ? 0 : density.decay - above.decay;
  return {0, LogValue{decay, epsilon * std::abs(decay)} * density.factor / above.factor};
}

double UpwardPassage::checked_value(Quantity quantity, double t) const {
  const LogValue value = estimate(quantity, t).whole();
  return value.checked_value(acceptable_error, "the ", name_of(quantity), subject, t);
}

double UpwardPassage::checked_log(Quantity quantity, double t) const {
  return accepted_log(estimate(quantity, t).whole(), quantity, t);
}

double UpwardPassage::cdf(Case, double t) const {
  const double value = checked_value(Quantity::cdf, t);
  return is_certain() ? value : std::min(value, hit_probability(0));
}

double UpwardPassage::sf(Case, double t) const {
  return std::max(checked_value(Quantity::sf, t), miss_probability(0));
}

/// One inversion gives the odds, where the two tails would take one each at a late time.
double UpwardPassage::log_odds(double t) const {
  const auto [curve, value] = smaller_probability(t);
  const double log = accepted_log(value.whole(), curve, t), odds = log - std::log1p(-std::exp(log));
  return curve == Quantity::cdf ? odds : -odds;
}

double UpwardPassage::laplace(Case, double s) const {
  if (level_ == 0) return 1;
  if (psi_.rising_count() == 0) return 0;
  if (s < 0) {
    const bool diverges = psi_.falling_count() > 0 ? s < Frame::at_minimum(psi_).level
                                                   : !psi_.creeps_up() && s <= -psi_.intensity();
    if (diverges) return infinity;
  }
  if (s > largest_discount) {
    const double jumped = std::exp(psi_.log_jump_rate_over(level_)) / s;
    if (psi_.sigma() == 0) return jumped + std::exp(-s * atom_time());
    return jumped + brownian_value(Quantity::laplace, psi_.drift(), psi_.sigma(), level_, s);
  }
  return Supremum(RealRoots(psi_, s)).above(level_);
}

double UpwardPassage::quantile(Case, double below, double above) const {
  if (const double atom = atom_time(); atom < infinity) {
    const double mass = std::exp(-psi_.intensity() * atom);
    const double excess = below < above ? cdf(0, atom) - below : above - sf(0, atom);
    if (excess >= 0 && excess <= mass) return atom;
  }
  return PointwiseLaw::quantile(0, below, above);
}

const Supremum& UpwardPassage::overall_supremum() const {
  if (!supremum_) supremum_.emplace(RealRoots(psi_, 0));
  return *supremum_;
}

double UpwardPassage::hit_probability(Case) const {
  if (psi_.poles().empty() && psi_.sigma() > 0) return (*this)(Quantity::cdf, infinity);
  if (level_ == 0 || is_certain()) return 1;
  return psi_.rising_count() == 0 ? 0 : std::min(overall_supremum().above(level_), 1.0);
}

double UpwardPassage::miss_probability(Case) const {
  if (level_ == 0 || is_certain()) return 0;
  const double hit = hit_probability(0);
  return hit < 0.5 ? 1 - hit : overall_supremum().below(level_);
}

double UpwardPassage::pdf_at_origin(Case) const {
  return level_ == 0 ? 0 : std::exp(psi_.log_jump_rate_over(level_));
}

double UpwardPassage::final_hazard(Case) const {
  if (level_ == 0) return infinity;
  if (!is_certain()) return 0;
  if (psi_.falling_count() == 0) return psi_.creeps_up() ? infinity : psi_.intensity();
  return std::abs(Frame::at_minimum(psi_).level);
}

double UpwardPassage::time_scale(Case) const {
  return std::max(typical_time() + (psi_.creeps_up() ? 0 : 1 / psi_.intensity()), smallest_normal);
}

}  // namespace firstpassage::levy
