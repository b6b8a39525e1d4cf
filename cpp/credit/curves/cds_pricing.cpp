#include "credit/curves/cds_pricing.hpp"

#include <algorithm>
#include <cmath>

#include "credit/curves/cds_schedule.hpp"
#include "credit/curves/survival_curve.hpp"
#include "math/closed_quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

/// In closed form, for piecewise-constant hazard.
class CurveLegs {
 public:
  CurveLegs(const SurvivalCurve& curve, Case which) : curve_(curve), which_(which) {}

  void advance(const Segment& segment) {
    legs_.advance(segment, curve_.hazard(which_, segment.end));
  }
  double protection() const { return legs_.protection; }
  double annuity() const { return legs_.annuity(); }

 private:
  const SurvivalCurve& curve_;
  Case which_;
  RunningLegs legs_;
};

/// For any law. Integrating by parts leaves only the cdf and sf, so atoms need no special care:
///
///   protection = D(T) cdf(T) + integral of forward D cdf
///   annuity    = integral of D sf (1 - forward * accrued)
class IntegratedLegs {
 public:
  IntegratedLegs(const Law& law, Case which, const DiscountCurve& discount)
      : law_(law), which_(which), origin_(law.origin(which)), discount_(discount) {}

  void advance(const Segment& segment) {
    const double forward = segment.forward;
    at_end_ = discount_(segment.end) * law_.at(Quantity::cdf, which_, origin_ + segment.end);
    if (forward != 0) {
      interest_ += integrate(Quantity::cdf, segment, at_end_ + std::abs(interest_),
                             [&](double) { return forward; });
    }
    annuity_ += integrate(Quantity::sf, segment, annuity_, [&](double elapsed) {
      return 1 - forward * (segment.accrued + elapsed);
    });
  }
  double protection() const { return at_end_ + interest_; }
  double annuity() const { return annuity_; }

 private:
  template <class Weight>
  double integrate(Quantity quantity, const Segment& segment, double scale, Weight weight) const {
    const double begin = origin_ + segment.begin;
    // An atom at the end belongs to the next segment.
    const double end = std::max(begin, std::nextafter(origin_ + segment.end, begin));
    const auto integrand = [&](std::span<const double> t, std::span<double> y) {
      law_.at(quantity, which_, t, y);
      for (std::size_t i = 0; i < t.size(); ++i) {
        y[i] *= discount_(t[i] - origin_) * weight(t[i] - begin);
      }
    };
    return integrate_closed(integrand, begin, end, 1e-10, scale);
  }

  const Law& law_;
  Case which_;
  double origin_;
  const DiscountCurve& discount_;
  double at_end_ = 0, interest_ = 0, annuity_ = 0;
};

template <class Legs>
void price(Legs legs, std::span<const Segment> schedule, const double* tenor, double* spread) {
  for (const Segment& segment : schedule) {
    legs.advance(segment);
    if (segment.end == *tenor) {
      *spread++ = legs.protection() / (day_count * legs.annuity());
      if (!std::isfinite(legs.annuity())) {
        throw InputError(message("the discount factor overflows within the tenor ", *tenor));
      }
      ++tenor;
    }
  }
}

}  // namespace

void par_spreads(const Law& law, std::span<const double> tenors, const DiscountCurve& discount,
                 std::span<double> out, int threads) {
  if (tenors.empty()) return;
  const auto* curve = dynamic_cast<const SurvivalCurve*>(&law);
  parallel_for(law.size(), curve ? 256 : 1, threads, [&](std::size_t begin, std::size_t end) {
    for (Case which = begin; which < end; ++which) {
      std::vector<double> cuts = law.breakpoints(which);
      for (double& cut : cuts) cut -= law.origin(which);
      cuts.insert(cuts.end(), tenors.begin(), tenors.end());
      const auto schedule = cds_schedule(discount, tenors.back(), std::move(cuts));
      double* row = &out[which * tenors.size()];
      if (curve) {
        price(CurveLegs(*curve, which), schedule, tenors.data(), row);
      } else {
        price(IntegratedLegs(law, which, discount), schedule, tenors.data(), row);
      }
    }
  });
}

}  // namespace firstpassage::credit
