#include "levy/upward_passage.hpp"

#include <algorithm>
#include <utility>

#include "brownian/hitting_law.hpp"
#include "levy/roots.hpp"
#include "math/log_value.hpp"
#include "runtime/errors.hpp"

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

double checked_value(const CurveValue& x, const char* what, double t) {
  return x.whole().checked_value(acceptable_error, "the ", what, subject, t);
}

/// The limit is on the relative error of the logarithm, once that is larger than 1.
double checked_log(const CurveValue& x, const char* what, double t) {
  const LogValue value = x.whole();
  if (value.log < remote_log) return value.log;
  const double tolerance = acceptable_error * std::clamp(-value.log, 1.0, LogValue::large_log);
  return value.checked_log(tolerance, "the ", what, subject, t);
}

}  // namespace

UpwardPassage::UpwardPassage(Exponent exponent, double level)
    : psi_(std::move(exponent)), level_(level), inversion_(psi_) {}

double UpwardPassage::operator()(Quantity quantity, double x) const {
  if (psi_.poles().empty() && psi_.sigma() > 0) {
    return brownian_value(quantity, psi_.drift(), psi_.sigma(), level_, x);
  }
  return value(quantity, 0, x);
}

double UpwardPassage::atom_time() const {
  return psi_.sigma() == 0 && psi_.drift() > 0 ? level_ / psi_.drift() : infinity;
}

std::vector<double> UpwardPassage::breakpoints(Case) const {
  if (level_ == 0 || atom_time() == infinity) return {};
  return {atom_time()};
}

/// The part of a curve that comes from paths with no jump so far.
double UpwardPassage::log_unjumped(Curve curve, double t) const {
  const double drift = psi_.drift(), sigma = psi_.sigma(), intensity = psi_.intensity();
  if (sigma == 0) {
    if (t >= atom_time()) return curve == Curve::passed ? -intensity * atom_time() : -infinity;
    return curve == Curve::surviving ? -intensity * t : -infinity;
  }
  if (curve != Curve::passed) {
    const Quantity quantity = curve == Curve::density ? Quantity::logpdf : Quantity::logsf;
    return brownian_value(quantity, drift, sigma, level_, t) - intensity * t;
  }
  // Killing at the rate of the jumps is a change of drift.
  const double speed = std::hypot(drift, sigma * std::sqrt(2 * intensity));
  const double rate = right_root<Complex>(drift, sigma * sigma / 2, intensity, speed).real();
  return brownian_value(Quantity::logcdf, speed, sigma, level_, t) - rate * level_;
}

CurveValue UpwardPassage::approximate(Curve curve, double t) const {
  const auto exactly = [](double log) { return CurveValue{0, {log}}; };
  if (level_ == 0 || (psi_.falling_count() == 0 && t >= atom_time())) {
    return exactly(curve == Curve::passed ? 0 : -infinity);
  }
  if (psi_.sigma() == 0 && psi_.up_poles().empty() && t < atom_time()) {
    return exactly(curve == Curve::surviving ? 0 : -infinity);
  }
  const double unjumped = log_unjumped(curve, t);
  if (psi_.poles().empty()) return exactly(unjumped);

  const double steepest = psi_.steepest_rate();
  const double pace = psi_.intensity() * (1 + steepest * level_) +
                      steepest * (std::abs(psi_.drift()) + steepest * psi_.sigma() * psi_.sigma());
  if (pace * t < fewest_jumps) {
    if (curve == Curve::surviving) return exactly(unjumped);
    const double jumped = psi_.log_jump_rate_over(level_) + log_unjumped(Curve::surviving, t) +
                          (curve == Curve::passed ? std::log(t) : 0);
    return exactly(add_logs(jumped, unjumped));
  }
  return inversion_(curve, level_, t, unjumped);
}

/// Inverts whichever of the two probabilities is not close to one.
std::pair<Curve, CurveValue> UpwardPassage::smaller_probability(double t) const {
  const bool is_late = psi_.mean() * t > level_;
  const Curve first = is_late ? Curve::surviving : Curve::passed;
  const Curve second = is_late ? Curve::passed : Curve::surviving;
  const CurveValue guess = approximate(first, t);
  if (guess.whole().log < std::log(largest_inverted)) return {first, guess};
  return {second, approximate(second, t)};
}

CurveValue UpwardPassage::probability(Curve curve, double t) const {
  const auto [inverted, value] = smaller_probability(t);
  return inverted == curve ? value : CurveValue{0, value.whole().complement()};
}

double UpwardPassage::pdf(Case, double t) const {
  return checked_value(approximate(Curve::density, t), "density", t);
}

double UpwardPassage::cdf(Case, double t) const {
  const double value = checked_value(probability(Curve::passed, t), "cdf", t);
  return is_certain() ? value : std::min(value, hit_probability(0));
}

double UpwardPassage::sf(Case, double t) const {
  const double value = checked_value(probability(Curve::surviving, t), "survival", t);
  return std::max(value, miss_probability(0));
}

double UpwardPassage::logpdf(Case, double t) const {
  return checked_log(approximate(Curve::density, t), "density", t);
}

double UpwardPassage::logcdf(Case, double t) const {
  return checked_log(probability(Curve::passed, t), "cdf", t);
}

double UpwardPassage::logsf(Case, double t) const {
  return checked_log(probability(Curve::surviving, t), "survival", t);
}

double UpwardPassage::log_odds(double t) const {
  const auto [curve, value] = smaller_probability(t);
  const double log = checked_log(value, "cdf", t), odds = log - std::log1p(-std::exp(log));
  return curve == Curve::passed ? odds : -odds;
}

double UpwardPassage::hazard(Case, double t) const {
  const CurveValue above = probability(Curve::surviving, t);
  if (above.factor.log == -infinity) return infinity;
  const CurveValue density = approximate(Curve::density, t);
  const double decay = density.decay == above.decay ? 0 : density.decay - above.decay;
  const LogValue faster{decay, epsilon * std::abs(decay)};
  return checked_value({0, faster * density.factor / above.factor}, "hazard", t);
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
