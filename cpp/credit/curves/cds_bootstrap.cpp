#include "credit/curves/cds_bootstrap.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>
#include <utility>

#include "credit/curves/cds_schedule.hpp"
#include "math/roots.hpp"
#include "runtime/constants.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

constexpr double highest_hazard = 1e12;
constexpr double quote_rounding = 16 * epsilon;

/// The hazard at which a value that is negative at zero vanishes, if there is one.
template <class Value>
std::optional<double> solve(const Value& value, double at_zero, double guess) {
  // The value is nearly linear for all but distressed names, and a few secant steps settle it.
  double hazard = guess, last = 0, at_last = at_zero;
  for (int step = 0; step < 8 && hazard > 0 && hazard < 1; ++step) {
    const double here = value(hazard), move = here * (last - hazard) / (here - at_last);
    if (std::abs(move) <= 1e-10 * hazard && std::abs(hazard - last) <= 1e-5 * hazard)
      return hazard + move;
    last = std::exchange(hazard, hazard + move);
    at_last = here;
  }
  double low = 0, at_low = at_zero;
  for (double high = 2 * guess; low < highest_hazard; high *= 4) {
    const double at_high = value(high);
    if (at_high >= 0) return find_root(value, low, high, at_low, at_high, "a hazard rate");
    low = high;
    at_low = at_high;
  }
  return {};
}

/// One curve, extended quote by quote.
class Bootstrapper {
 public:
  explicit Bootstrapper(double recovery) : loss_(1 - recovery) {}

  /// Matches a quote with one hazard over the next segments, or gives the bound that it violates.
  std::optional<double> match(std::span<const Segment> segments, double spread) {
    const double coupon = spread * day_count;
    // The buyer's value per unit of `weight`. The segments so far enter through the last quote,
    // which they match, so nothing cancels even when survival is tiny.
    const double past = (coupon_ - coupon) * legs_.premiums;
    const double carried = (past == 0 ? 0 : past / legs_.weight) + coupon_ * legs_.accrued;
    const auto value = [&](double hazard) {
      const RunningLegs ahead = extend({}, segments, hazard);
      return carried + loss_ * ahead.protection - coupon * ahead.annuity();
    };
    const auto quote_at = [&](double hazard) {
      const RunningLegs legs = extend(legs_, segments, hazard);
      return loss_ * legs.protection / (day_count * legs.annuity());
    };
    const auto matches = [&](double hazard) {
      return std::abs(quote_at(hazard) - spread) <= quote_rounding * spread;
    };

    const double at_zero = value(0);
    if (legs_.weight < 1e-8 && matches(hazard_)) {
      // So few survive that the quote says nothing new: keep the hazard.
    } else if (at_zero >= 0) {
      if (!matches(0)) return quote_at(0);
      hazard_ = 0;
    } else {
      const double span = segments.back().end - segments.front().begin;
      const double guess = std::clamp(-at_zero / (loss_ * span), smallest_normal, highest_hazard);
      const std::optional<double> root = solve(value, at_zero, guess);
      if (!root) return quote_at(highest_hazard);
      hazard_ = *root;
    }
    legs_ = extend(legs_, segments, hazard_);
    coupon_ = coupon;
    return {};
  }

  double hazard() const { return hazard_; }

 private:
  static RunningLegs extend(RunningLegs legs, std::span<const Segment> segments, double hazard) {
    for (const Segment& segment : segments) legs.advance(segment, hazard);
    return legs;
  }

  double loss_, coupon_ = 0, hazard_ = 0;
  RunningLegs legs_;
};

std::optional<InfeasibleQuote> bootstrap_one(std::size_t curve, std::span<const double> tenors,
                                             std::span<const Segment> schedule,
                                             const double* spreads, double recovery,
                                             double* hazards) {
  Bootstrapper bootstrapper(recovery);
  std::size_t filled = 0;
  for (std::size_t k = 0; k < tenors.size(); ++k) {
    if (std::isnan(spreads[k])) continue;
    const std::size_t count =
        std::ranges::upper_bound(schedule, tenors[k], {}, &Segment::end) - schedule.begin();
    if (const auto bound = bootstrapper.match(schedule.first(count), spreads[k])) {
      return InfeasibleQuote{curve, k, *bound};
    }
    schedule = schedule.subspan(count);
    // The rate also covers the tenors skipped before it, and any that stay unquoted after it.
    std::fill(hazards + filled, hazards + tenors.size(), bootstrapper.hazard());
    filled = k + 1;
  }
  return {};
}

}  // namespace

std::vector<InfeasibleQuote> bootstrap(std::span<const double> tenors,
                                       std::span<const double> spreads,
                                       std::span<const double> recovery,
                                       const DiscountCurve& discount, std::span<double> hazards,
                                       int threads) {
  std::vector<InfeasibleQuote> refused;
  if (recovery.empty()) return refused;
  const std::size_t knots = spreads.size() / recovery.size();
  const bool shared = tenors.size() == knots;
  std::mutex mutex;
  parallel_for(recovery.size(), 256, threads, [&](std::size_t begin, std::size_t end) {
    std::vector<Segment> schedule;
    for (std::size_t curve = begin; curve < end; ++curve) {
      const auto own = tenors.subspan(shared ? 0 : curve * knots, knots);
      if (curve == begin || !shared) {
        schedule = cds_schedule(discount, own.back(), {own.begin(), own.end()});
      }
      if (const auto refusal = bootstrap_one(curve, own, schedule, &spreads[curve * knots],
                                             recovery[curve], &hazards[curve * knots])) {
        const std::lock_guard lock(mutex);
        refused.push_back(*refusal);
      }
    }
  });
  std::ranges::sort(refused, {}, &InfeasibleQuote::curve);
  return refused;
}

}  // namespace firstpassage::credit
