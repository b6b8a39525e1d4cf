#include "laws/given_hit.hpp"

#include "laws/expectation.hpp"
#include "laws/remote_hazard.hpp"
#include "math/closed_quadrature.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {
namespace {

/// A Laplace transform below this may have lost digits to underflow.
constexpr double least_transform = 1e-290;
/// A discount's exponent beyond this is zero or infinite as a double, whatever the mass beside it.
constexpr double largest_exponent = 3000;
constexpr double discount_tolerance = 1e-10;
/// A difference of two probabilities is used while it is at least this share of them.
constexpr double least_share = 1e-3;
/// While hits are at least this likely, a draw is repeated until it is one, for so many rounds.
constexpr double common_hit = 0.05;
constexpr int max_rounds = 1000;

}  // namespace

GivenHitLaw::GivenHitLaw(std::shared_ptr<const Law> law)
    : law_(std::move(law)), log_hits_(law_->size()) {
  std::ranges::fill(log_hits_, not_a_number);
}

double GivenHitLaw::log_hit(Case which) const {
  std::atomic<double>& kept = log_hits_[which];
  if (std::isnan(kept.load())) kept = law_->at(Quantity::logcdf, which, infinity);
  return kept;
}

void GivenHitLaw::evaluate(Quantity quantity, std::span<const Case> cases,
                           std::span<const double> x, std::span<double> out) const {
  for (std::size_t i = 0; i < x.size(); ++i) {
    out[i] =
        is_certain(cases[i]) ? law_->at(quantity, cases[i], x[i]) : value(quantity, cases[i], x[i]);
    // The hits may be over by a breakpoint.
    if (out[i] != infinity || x[i] != (quantity == Quantity::ppf   ? 1
                                       : quantity == Quantity::isf ? 0
                                                                   : not_a_number)) {
      continue;
    }
    for (const double t : breakpoints(cases[i])) {
      if (logsf(cases[i], t) == -infinity) out[i] = std::min(out[i], t);
    }
  }
}

void GivenHitLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                       std::span<double> out) const {
  const auto is_common = [&](std::size_t i) { return log_hit(cases[i]) > std::log(common_hit); };
  std::ranges::fill(out, infinity);
  // Each round is drawn for whole runs of open positions, which keeps a draw a function of its
  // number.
  Seed round_seed = seed;
  for (int round = 0, open = 1; open && round < max_rounds; ++round) {
    open = 0;
    for (std::size_t begin = 0, end = 0; begin < out.size(); begin = end + 1) {
      for (end = begin; end < out.size() && out[end] == infinity && is_common(end);) ++end;
      if (end == begin) continue;
      law_->draw(round_seed, first + begin, cases.subspan(begin, end - begin),
                 out.subspan(begin, end - begin));
      open = 1;
    }
    round_seed = round_seed.derive("again");
  }
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (out[i] == infinity) Law::draw(seed, first + i, cases.subspan(i, 1), out.subspan(i, 1));
  }
}

double GivenHitLaw::log_mean(Case which, double from,
                             const std::function<double(double)>& log_weight,
                             double landmark) const {
  const auto weights = [&](std::span<const double> t, auto, std::span<double> out) {
    std::ranges::transform(t, out.begin(), log_weight);
  };
  return log_expectation(*law_, which, from, infinity, {landmark}, weights) - log_hit(which);
}

double GivenHitLaw::logpdf(Case which, double t) const {
  return law_->at(Quantity::logpdf, which, t) - log_hit(which);
}

double GivenHitLaw::logcdf(Case which, double t) const {
  const double below = law_->at(Quantity::logcdf, which, t) - log_hit(which);
  return below < -least_share ? below : std::log1p(-sf(which, t));
}

double GivenHitLaw::logsf(Case which, double t) const {
  const double below = law_->at(Quantity::logcdf, which, t) - log_hit(which);
  if (below < -least_share) return std::log1p(-std::exp(below));
  if (const double miss = -std::expm1(log_hit(which)); miss < 0.5) {
    const double above = law_->at(Quantity::sf, which, t);
    if (above - miss > least_share * above) return std::log(above - miss) - log_hit(which);
  }
  const auto is_later = [&](double time) { return time > t ? 0 : -infinity; };
  return log_mean(which, t, is_later, t + (t - origin(which)) / 16);
}

double GivenHitLaw::hazard(Case which, double t) const {
  const double above = logsf(which, t);
  if (above == -infinity) return infinity;
  return above < remote_log_survival ? remote_hazard(*this, which, t)
                                     : std::exp(logpdf(which, t) - above);
}

double GivenHitLaw::laplace(Case which, double s) const {
  if (const double plain = law_->at(Quantity::laplace, which, s); plain > least_transform) {
    return std::exp(std::log(plain) - log_hit(which));
  }
  const auto discount = [&](double t) { return -s * t; };
  return std::exp(log_mean(which, origin(which), discount, origin(which) + time_scale(which)));
}

double GivenHitLaw::quantile(Case which, double below, double above) const {
  const double level = below * std::exp(log_hit(which));
  if (above > least_share && level > smallest_normal) return law_->at(Quantity::ppf, which, level);
  return PointwiseLaw::quantile(which, below, above);
}

double GivenHitLaw::mass_at_origin(Case which) const {
  return std::exp(law_->at(Quantity::logcdf, which, origin(which)) - log_hit(which));
}

double GivenHitLaw::pdf_at_origin(Case which) const { return pdf(which, origin(which)); }

double GivenHitLaw::final_hazard(Case which) const {
  const double end = value(Quantity::ppf, which, 0.5);
  if (logsf(which, std::max(end, breakpoints(which).empty() ? 0 : breakpoints(which).back())) ==
      -infinity) {
    return infinity;
  }
  throw ConvergenceError("the hazard at infinite time, given a hit, is not known for this law");
}

/// The median of the hits after the origin.
double GivenHitLaw::time_scale(Case which) const {
  const double level = (1 + mass_at_origin(which)) / 2 * std::exp(log_hit(which));
  const double wait = law_->at(Quantity::ppf, which, level) - origin(which);
  return wait > 0 && wait < infinity ? wait : 1;
}

double GivenHitLaw::mean(Case which) const {
  if (is_certain(which)) return law_->mean(which);
  const double begin = origin(which);
  const auto log_wait = [&](double t) { return std::log(t - begin); };
  return begin + std::exp(log_mean(which, begin, log_wait, begin + time_scale(which)));
}

double GivenHitLaw::variance(Case which) const {
  if (is_certain(which)) return law_->variance(which);
  const double centre = mean(which), begin = origin(which);
  if (centre == infinity) return infinity;
  const auto log_square = [&](double t) { return 2 * std::log(std::abs(t - centre)); };
  return std::exp(log_mean(which, begin, log_square, begin + time_scale(which)));
}

// By parts, so that atoms need no care and every term is positive. With u for `until`, the result
// is
//
//   exp(-s u) F(u) + s times the integral of exp(-s t) F(t)                     for s > 0,
//   exp(-s t0) F(u) + |s| times the integral of exp(-s t) (F(u) - F(t))         for s < 0,
//
// where the integrals run from the origin t0 to u.
double laplace_until(const Law& law, const Law& given, Case which, double s, double until) {
  if (std::isnan(s) || std::isnan(until)) return not_a_number;
  if (until == infinity) return law.at(Quantity::laplace, which, s);
  const double begin = law.origin(which), reached = law.at(Quantity::cdf, which, until);
  if (s == 0 || reached == 0) return reached;
  if (std::isinf(s)) return until == 0 ? reached : law.at(Quantity::laplace, which, s);

  // Cuts at which the discount's exponent doubles, as far as doubles reach.
  std::vector<double> cuts = law.breakpoints(which);
  for (double exponent = 1; exponent < largest_exponent; exponent *= 2)
    cuts.push_back(begin + exponent / std::abs(s));
  std::erase_if(cuts, [&](double t) { return t <= begin || t >= until; });
  cuts.insert(cuts.end(), {begin, until});
  std::ranges::sort(cuts);

  // Where most of the hits are over by u, F(u) - F(t) is a difference of the tails.
  const double log_hit = s < 0 ? law.at(Quantity::logcdf, which, infinity) : 0;
  const bool is_late = s < 0 && std::log(reached) > log_hit - least_share;
  const double log_last = is_late ? given.at(Quantity::logsf, which, until) : 0;
  const auto integrand = [&](std::span<const double> t, std::span<double> y) {
    (is_late ? given : law).at(is_late ? Quantity::logsf : Quantity::cdf, which, t, y);
    for (std::size_t i = 0; i < t.size(); ++i) {
      const double log_mass = !is_late ? std::log(s > 0 ? y[i] : std::max(reached - y[i], 0.0))
                              : y[i] > log_last
                                  ? log_hit + y[i] + std::log(-std::expm1(log_last - y[i]))
                                  : -infinity;
      y[i] = std::exp(log_mass - s * t[i]);
    }
  };
  // Every value of the integrand is a lower bound of the result.
  std::vector<double> bounds(cuts.size());
  integrand(cuts, bounds);
  const double scale = std::ranges::max(bounds) / std::abs(s);
  if (scale == infinity) return infinity;
  double integral = 0;
  for (std::size_t k = 0; k + 1 < cuts.size(); ++k) {
    const double end = std::max(cuts[k], std::nextafter(cuts[k + 1], begin));
    integral += integrate_closed(integrand, cuts[k], end, discount_tolerance, scale);
  }
  return std::exp(-s * (s > 0 ? until : begin)) * reached + std::abs(s) * integral;
}

}  // namespace firstpassage
