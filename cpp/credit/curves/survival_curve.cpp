#include "credit/curves/survival_curve.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage::credit {
namespace {

struct Moments {
  double mean, variance;
};

/// Of an exponential time with this rate, given that it is below `length`.
Moments truncated_exponential(double rate, double length) {
  const double x = rate * length, x2 = x * x;
  if (x > 700) return {1 / rate, 1 / (rate * rate)};
  if (x < 0.1) {  // the closed forms cancel
    return {length * (0.5 - x * (1. / 12 - x2 * (1. / 720 - x2 * (1. / 30240 - x2 / 1209600)))),
            length * length * (1. / 12 - x2 * (1. / 240 - x2 * (1. / 6048 - x2 / 172800)))};
  }
  return {length * (1 / x - 1 / std::expm1(x)),
          length * length * (1 / x2 - std::pow(2 * std::sinh(x / 2), -2))};
}

}  // namespace

SurvivalCurve::SurvivalCurve(std::size_t knots, std::vector<double> times,
                             std::vector<double> rates)
    : knots_(knots),
      times_(std::move(times)),
      rates_(std::move(rates)),
      accumulated_(rates_.size()) {
  for (Case which = 0; which < size(); ++which) {
    for (std::size_t k = 1; k < knots_; ++k) {
      const Piece before = piece(which, k - 1);
      accumulated_[which * knots_ + k] = before.accumulated + before.rate * before.length;
    }
  }
}

std::span<const double> SurvivalCurve::inner_knots(Case which) const {
  return {times_.data() + (times_.size() > knots_ ? which * knots_ : 0), knots_ - 1};
}

SurvivalCurve::Piece SurvivalCurve::piece(Case which, std::size_t k) const {
  const auto knots = inner_knots(which);
  const double begin = k > 0 ? knots[k - 1] : 0, end = k < knots.size() ? knots[k] : infinity;
  return {begin, end - begin, rates_[which * knots_ + k], accumulated_[which * knots_ + k]};
}

SurvivalCurve::Piece SurvivalCurve::piece_at(Case which, double t) const {
  const auto knots = inner_knots(which);
  return piece(which, std::ranges::lower_bound(knots, t) - knots.begin());
}

double SurvivalCurve::integrated_hazard(Case which, double t) const {
  const Piece here = piece_at(which, t);
  return here.accumulated + (here.rate > 0 ? here.rate * (t - here.begin) : 0);
}

std::vector<double> SurvivalCurve::breakpoints(Case which) const {
  const auto knots = inner_knots(which);
  return {knots.begin(), knots.end()};
}

double SurvivalCurve::hazard(Case which, double t) const { return piece_at(which, t).rate; }
double SurvivalCurve::logsf(Case which, double t) const { return -integrated_hazard(which, t); }
double SurvivalCurve::sf(Case which, double t) const { return std::exp(logsf(which, t)); }
double SurvivalCurve::cdf(Case which, double t) const { return -std::expm1(logsf(which, t)); }
double SurvivalCurve::pdf(Case which, double t) const { return hazard(which, t) * sf(which, t); }
double SurvivalCurve::hit_probability(Case which) const { return cdf(which, infinity); }
double SurvivalCurve::miss_probability(Case which) const { return sf(which, infinity); }

double SurvivalCurve::logpdf(Case which, double t) const {
  return std::log(hazard(which, t)) + logsf(which, t);
}

double SurvivalCurve::quantile(Case which, double below, double above) const {
  const double target = below < above ? -std::log1p(-below) : -std::log(above);
  const std::span row(accumulated_.data() + which * knots_, knots_);
  const Piece here = piece(which, std::ranges::lower_bound(row, target) - row.begin() - 1);
  return here.begin + std::min((target - here.accumulated) / here.rate, here.length);
}

double SurvivalCurve::laplace(Case which, double s) const {
  double sum = 0;
  for (std::size_t k = 0; k < knots_; ++k) {
    const auto [begin, length, rate, accumulated] = piece(which, k);
    if (rate == 0) continue;
    const double decay = rate + s;
    if (length == infinity && decay <= 0) return infinity;
    // From the end at which the integrand is larger, so that no factor overflows on its own.
    const double slope = std::abs(decay), rise = decay < 0 ? slope * length : 0;
    const double span = decay == 0 ? length : -std::expm1(-slope * length) / slope;
    sum += rate * span * std::exp(rise - accumulated - s * begin);
  }
  return sum;
}

double SurvivalCurve::mean(Case which) const {
  if (final_hazard(which) == 0) return infinity;
  double sum = 0;
  for (std::size_t k = 0; k < knots_; ++k) {
    const auto [begin, length, rate, accumulated] = piece(which, k);
    sum += std::exp(-accumulated) * (rate > 0 ? -std::expm1(-rate * length) / rate : length);
  }
  return sum;
}

double SurvivalCurve::variance(Case which) const {
  const double average = mean(which);
  if (average == infinity) return infinity;
  // Variance within the pieces plus variance between them: every term is positive.
  double sum = 0;
  for (std::size_t k = 0; k < knots_; ++k) {
    const auto [begin, length, rate, accumulated] = piece(which, k);
    const double mass = std::exp(-accumulated) * -std::expm1(-rate * length);
    const Moments within = truncated_exponential(rate, length);
    if (mass > 0) sum += mass * (within.variance + std::pow(begin + within.mean - average, 2));
  }
  return sum;
}

}  // namespace firstpassage::credit
