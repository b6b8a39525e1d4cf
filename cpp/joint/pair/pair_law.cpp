#include "joint/pair/pair_law.hpp"

#include <algorithm>
#include <cmath>

#include "math/log_value.hpp"

namespace firstpassage::joint {
namespace {

/// A logarithm well below that of the smallest double.
constexpr double underflow = -800;

/// A power of two, so that scaling by it rounds nothing.
double common_length(Motion one, Motion two) {
  const double larger = std::max(one.distance, two.distance);
  return larger > 0 ? std::ldexp(1.0, std::clamp(std::ilogb(larger), -500, 500)) : 1;
}

}  // namespace

PairLaw::PairLaw(Motion one, Motion two, double rho)
    : marginals_(std::array{one.drift, two.drift}, std::array{1.0, 1.0},
                 std::array{one.distance, two.distance}, std::array{0.0, 0.0}),
      length_(common_length(one, two)),
      names_{{{one.distance / length_, one.drift * length_},
              {two.distance / length_, two.drift * length_}}},
      plane_(rho) {
  if (one.distance == 0 || two.distance == 0) return;
  first_hits_[0].emplace(names_[0], names_[1], plane_);
  first_hits_[1].emplace(names_[1], names_[0], plane_);
}

double PairLaw::marginal(Quantity quantity, std::size_t i, double t) const {
  return marginals_.at(quantity, i, t);
}

double PairLaw::log_first(std::size_t i, double from, double to, Fate fate, double time,
                          double negligible) const {
  const double unit = time_unit();
  return first_hit(i).log_probability(from / unit, to / unit, fate, time / unit, negligible);
}

double PairLaw::pdf(double t1, double t2) const { return std::exp(log_pdf(t1, t2, underflow)); }

double PairLaw::log_pdf(double t1, double t2, double negligible) const {
  const double log_product = marginal(Quantity::logpdf, 0, t1) + marginal(Quantity::logpdf, 1, t2);
  if (independent() || !std::isfinite(log_product)) return log_product;
  // Near the diagonal the density goes as |t1 - t2|^(nu / 2 - 1).
  if (t1 == t2) return twins() || (rho() > 0 && rho() < 1) ? infinity : -infinity;
  if (twins()) return -infinity;
  const double unit = time_unit(), log_jacobian = -2 * std::log(unit);
  const double s = std::min(t1, t2) / unit, t = std::max(t1, t2) / unit;
  if (s == 0 || t == infinity) return -infinity;
  negligible -= std::max(log_jacobian, 0.0);
  return log_jacobian + first_hit(t1 < t2 ? 0 : 1).density(s, Fate::hit_at, t - s, negligible).log;
}

double PairLaw::cdf(double t1, double t2) const {
  const double one = marginal(Quantity::cdf, 0, t1), two = marginal(Quantity::cdf, 1, t2);
  if (independent() || !(std::min(one, two) > 0) || std::isnan(two)) return one * two;
  if (twins()) return std::min(one, two);
  return std::min({std::exp(log_cdf(t1, t2, underflow)), one, two});
}

double PairLaw::log_cdf(double t1, double t2, double negligible) const {
  if (marginal(Quantity::logsf, 0, t1) == -infinity) return marginal(Quantity::logcdf, 1, t2);
  if (marginal(Quantity::logsf, 1, t2) == -infinity) return marginal(Quantity::logcdf, 0, t1);
  const double sooner = std::min(t1, t2);
  const double one_leads = log_first(0, 0, sooner, Fate::hit_by, t2, negligible);
  const bool symmetric = t1 == t2 && names_[0] == names_[1];
  return add_logs(one_leads,
                  symmetric ? one_leads : log_first(1, 0, sooner, Fate::hit_by, t1, negligible));
}

double PairLaw::sf(double t1, double t2) const {
  const double one = marginal(Quantity::sf, 0, t1), two = marginal(Quantity::sf, 1, t2);
  if (independent() || !(std::min(one, two) > 0) || std::isnan(two)) return one * two;
  if (twins()) return std::min(one, two);
  if (std::min(t1, t2) <= 0) return one * two;
  // Unless the result is small, the cdf gives it sooner, and with all its nines.
  constexpr double small = 0.03;
  if (std::min(one, two) > small && std::max(t1, t2) < infinity) {
    const double either =
        marginal(Quantity::cdf, 0, t1) + marginal(Quantity::cdf, 1, t2) - cdf(t1, t2);
    if (1 - either > small) return std::min({1 - either, one, two});
  }
  return std::min({std::exp(log_sf(t1, t2, underflow)), one, two});
}

double PairLaw::log_sf(double t1, double t2, double negligible) const {
  const auto [sooner, later] = std::minmax(t1, t2);
  // The first hit comes never, or after both times, or between them to the name that is free to.
  double sum = log_escape();
  for (const std::size_t i : {0, 1}) {
    sum = add_logs(sum, log_first(i, later, infinity, Fate::any, infinity, negligible));
  }
  return add_logs(sum,
                  log_first(t1 < t2 ? 0 : 1, sooner, later, Fate::clear_until, later, negligible));
}

double PairLaw::log_escape() const {
  if (names_[0].drift <= 0 || names_[1].drift <= 0) return -infinity;
  if (std::isnan(log_escape_.load())) {
    log_escape_ = joint::log_escape(names_[0], names_[1], plane_, 2 * underflow);
  }
  return log_escape_;
}

/// Name i has hit by t, and the other has not.
double PairLaw::log_only(std::size_t i, double t, double negligible) const {
  const double log_hit = marginal(Quantity::logcdf, i, t);
  const double log_clear = marginal(Quantity::logsf, 1 - i, t);
  if (independent() || !std::isfinite(log_hit + log_clear)) return log_hit + log_clear;
  if (twins()) return -infinity;
  return std::min({log_first(i, 0, t, Fate::clear_until, t, negligible), log_hit, log_clear});
}

double PairLaw::exactly_one(double t) const {
  if (std::isnan(t)) return t;
  return std::min(std::exp(log_only(0, t, underflow)) + std::exp(log_only(1, t, underflow)), 1.0);
}

double PairLaw::default_correlation(double t) const {
  if (std::isnan(t)) return t;
  // The covariance is taken from the rarer outcome of each name, where it cancels least.
  std::array<bool, 2> rarely_hits;
  std::array<double, 2> log_rare;
  double log_deviations = 0;
  for (const std::size_t i : {0, 1}) {
    const double hit = marginal(Quantity::logcdf, i, t), clear = marginal(Quantity::logsf, i, t);
    rarely_hits[i] = hit < clear;
    log_rare[i] = std::min(hit, clear);
    log_deviations += (hit + clear) / 2;
  }
  if (independent() || log_deviations == -infinity) return 0;
  if (twins()) return 1;
  // The correlation is at most about the square root of the ratio of the two rare chances.
  if (-std::abs(log_rare[0] - log_rare[1]) / 2 < underflow) return 0;

  const double negligible = underflow + 2 * log_deviations;
  const bool alike = rarely_hits[0] == rarely_hits[1];
  const double log_both = !alike           ? log_only(rarely_hits[0] ? 0 : 1, t, negligible)
                          : rarely_hits[0] ? log_cdf(t, t, negligible)
                                           : log_sf(t, t, negligible);
  const double correlation =
      std::exp(log_both - log_deviations) - std::exp(log_rare[0] + log_rare[1] - log_deviations);
  return std::clamp(alike ? correlation : -correlation, -1.0, 1.0);
}

}  // namespace firstpassage::joint
