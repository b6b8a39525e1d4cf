#include "credit/curves/cds_pricing.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "credit/curves/cds_strip.hpp"
#include "credit/curves/survival_curve.hpp"
#include "math/closed_quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

/// For any law. Integrating by parts leaves only the cdf and sf, so atoms need no special care.
/// With P the discount factor and A(t) the premium that a default at t pays,
///
///   integral of P dF   = [P cdf] + integral of forward P cdf
///   integral of A P dF = -[A P sf] + integral of (1 - forward A) P sf
class IntegratedLegs : public LegsSoFar {
 public:
  IntegratedLegs(const Law& law, Case which, const DiscountCurve& discount)
      : law_(law), which_(which), origin_(law.origin(which)), discount_(discount) {}

  void advance(const Segment& segment) {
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
    return discount_(t) * law_.at(quantity, which_, origin_ + t);
  }

  template <class Factor>
  double integrate(Quantity quantity, const Segment& segment, double scale, Factor factor) const {
    const double begin = origin_ + segment.begin;
    // An atom at the end belongs to the next segment.
    const double end = std::max(begin, std::nextafter(origin_ + segment.end, begin));
    const auto integrand = [&](std::span<const double> t, std::span<double> y) {
      law_.at(quantity, which_, t, y);
      for (std::size_t i = 0; i < t.size(); ++i) {
        y[i] *= discount_(t[i] - origin_) * factor(t[i] - begin);
      }
    };
    return integrate_closed(integrand, begin, end, 1e-10, scale);
  }

  const Law& law_;
  Case which_;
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
  const auto* curve = dynamic_cast<const SurvivalCurve*>(&law);
  parallel_for(law.size(), curve ? 256 : 1, threads, [&](std::size_t begin, std::size_t end) {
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
      if (curve) {
        const auto advance = [&](RunningLegs& legs, const Segment& segment) {
          legs.advance(segment, curve->hazard(which, segment.end));
        };
        price(*strip, RunningLegs(), advance, &protection[row], &annuity[row]);
      } else {
        price(*strip, IntegratedLegs(law, which, discount), std::mem_fn(&IntegratedLegs::advance),
              &protection[row], &annuity[row]);
      }
    }
  });
}

}  // namespace firstpassage::credit
