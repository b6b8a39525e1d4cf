#include "credit/curves/cds_pricing.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "credit/curves/cds_strip.hpp"
#include "credit/curves/survival_curve.hpp"
#include "laws/odds_table.hpp"
#include "math/closed_quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

/// A law that wants no more points than this for a thread costs more than a table of it does.
constexpr std::size_t costly_grain = 1024;
/// The tails count as level up to a time before which they hold this share of an integral.
constexpr double negligible_share = 1e-11;
constexpr int max_halvings = 100;
constexpr double leg_tolerance = 1e-10;

/// The cdf and sf of one case. The legs take over a thousand values of them, which a law that is
/// costly and smooth gives from a table of about a hundred.
class Tails {
 public:
  Tails(const Law& law, Case which) : law_(law), which_(which), origin_(law.origin(which)) {
    if (law.grain() > costly_grain || !law.breakpoints(which).empty()) return;
    const auto log_tail = [this](bool is_cdf, std::span<double> values) {
      std::vector<double> times(values.begin(), values.end());
      for (double& t : times) t += origin_;
      law_.at(is_cdf ? Quantity::logcdf : Quantity::logsf, which_, times, values);
    };
    table_.emplace(log_tail, 1);
  }

  double origin() const { return origin_; }

  /// Spares the table the times too early to matter in the first segment. There the integral of the
  /// cdf is taken from that of 1 in the annuity, and added times the rate to the protection.
  void skip_early_times(const Segment& first) {
    if (!table_) return;
    const double span = first.end, at_once = law_.at(Quantity::cdf, which_, origin_);
    const double least =
        negligible_share * std::fmin(span * at(Quantity::sf, origin_ + span),
                                     at(Quantity::cdf, origin_ + span) / std::abs(first.forward));
    const auto matters = [&](double t) {
      return t * (at(Quantity::cdf, origin_ + t) - at_once) > least;
    };
    double early = span;
    for (int k = 0; k < max_halvings && matters(early); ++k) early /= 2;
    earliest_ = early;
  }

  double at(Quantity tail, double t) {
    double value;
    at(tail, {&t, 1}, {&value, 1});
    return value;
  }

  void at(Quantity tail, std::span<const double> t, std::span<double> out) {
    std::size_t found = 0;
    for (; table_ && found < t.size(); ++found) {
      const auto odds = table_->find_log_odds(std::max(t[found] - origin_, earliest_));
      if (!odds) break;
      out[found] = 1 / (1 + std::exp(tail == Quantity::cdf ? -*odds : *odds));
    }
    if (found < t.size()) law_.at(tail, which_, t.subspan(found), out.subspan(found));
  }

 private:
  const Law& law_;
  Case which_;
  double origin_, earliest_ = 0;
  std::optional<OddsTable> table_;
};

/// For any law. Integrating by parts leaves only the cdf and sf, so atoms need no special care.
/// With P the discount factor and A(t) the premium that a default at t pays,
///
///   integral of P dF   = [P cdf] + integral of forward P cdf
///   integral of A P dF = -[A P sf] + integral of (1 - forward A) P sf
class IntegratedLegs : public LegsSoFar {
 public:
  IntegratedLegs(Tails& tails, const DiscountCurve& discount)
      : tails_(tails), origin_(tails.origin()), discount_(discount) {}

  void advance(const Segment& segment) {
    if (segment.begin == 0) tails_.skip_early_times(segment);
    const double forward = segment.forward;
    const double at_end = discounted(Quantity::cdf, segment.end);
    if (forward != 0) {
      interest_ += integrate(Quantity::cdf, segment, at_end + std::abs(interest_),
                             [&](double) { return forward; });
    }
    protection = at_end + interest_;

    premiums += segment.accrued * weight;
    premiums += integrate(Quantity::sf, segment, premiums, [&](double elapsed) {
      return 1 - forward * (segment.accrued + elapsed);
    });
    weight = discounted(Quantity::sf, segment.end);
    premiums += (segment.premium - (segment.accrued + segment.length())) * weight;
  }

 private:
  double discounted(Quantity quantity, double t) const {
    return discount_(t) * tails_.at(quantity, origin_ + t);
  }

  template <class Factor>
  double integrate(Quantity quantity, const Segment& segment, double scale, Factor factor) const {
    const double begin = origin_ + segment.begin;
    // An atom at the end belongs to the next segment.
    const double end = std::max(begin, std::nextafter(origin_ + segment.end, begin));
    const auto integrand = [&](std::span<const double> t, std::span<double> y) {
      tails_.at(quantity, t, y);
      for (std::size_t i = 0; i < t.size(); ++i) {
        y[i] *= discount_(t[i] - origin_) * factor(t[i] - begin);
      }
    };
    return integrate_closed(integrand, begin, end, leg_tolerance, scale);
  }

  Tails& tails_;
  double origin_;
  const DiscountCurve& discount_;
  double interest_ = 0;
};

template <class Running, class Advance>
void price(const CdsStrip& strip, Running running, const Advance& advance, double* protection,
           double* annuity) {
  for (std::size_t k = 0; k < strip.size(); ++k) {
    const CleanLegs legs = strip.settle(k, strip.value(k, running, advance));
    if (!std::isfinite(legs.annuity)) {
      throw InputError(
          message("the discount factor overflows within the tenor ", strip[k].maturity));
    }
    protection[k] = legs.protection;
    annuity[k] = legs.annuity;
  }
}

}  // namespace

void cds_legs(const Law& law, std::span<const double> maturities,
              std::optional<Date> valuation_date, const DiscountCurve& discount,
              std::span<double> protection, std::span<double> annuity, int threads) {
  if (maturities.empty()) return;
  const bool are_curves = dynamic_cast<const SurvivalCurve*>(&law);
  parallel_for(law.size(), are_curves ? 256 : 1, threads, [&](std::size_t begin, std::size_t end) {
    std::optional<CdsStrip> strip;
    std::vector<double> cuts;
    for (Case which = begin; which < end; ++which) {
      std::vector<double> own = law.breakpoints(which);
      for (double& cut : own) cut -= law.origin(which);
      if (!strip || own != cuts) {
        cuts = std::move(own);
        strip.emplace(maturities, valuation_date, discount, cuts);
      }
      const std::size_t row = which * maturities.size();
      const auto plain = law.plainest(which);
      if (const auto* curve = dynamic_cast<const SurvivalCurve*>(&plain.first)) {
        const auto advance = [&](RunningLegs& legs, const Segment& segment) {
          legs.advance(segment, curve->hazard(plain.second, segment.end));
        };
        price(*strip, RunningLegs(), advance, &protection[row], &annuity[row]);
      } else {
        Tails tails(plain.first, plain.second);
        price(*strip, IntegratedLegs(tails, discount), std::mem_fn(&IntegratedLegs::advance),
              &protection[row], &annuity[row]);
      }
    }
  });
}

}  // namespace firstpassage::credit
