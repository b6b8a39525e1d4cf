#include "credit/curves/cds_bootstrap.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>
#include <utility>

#include "credit/curves/cds_strip.hpp"
#include "math/roots.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

constexpr double highest_hazard = 1e12;
/// Below this hazard rate, even the longest contract's quote still rises with it.
constexpr double lowest_peak = 1e-4;
/// Below this weight of survivors, a quote may say nothing about their hazard.
constexpr double few_survivors = 1e-8;
/// Relative to the legs: a quote's own rounding, and what the quotes before it can add to that.
constexpr double own_rounding = 16 * epsilon, inherited_rounding = 1e-11;

/// The hazard at which a value that is negative at zero vanishes, if there is one.
template <class Value>
std::optional<double> solve(const Value& value, double at_zero, double guess) {
  // The value is nearly linear for all but distressed names, and a few secant steps settle it.
  constexpr int secant_steps = 8;
  constexpr double last_move = 1e-10, last_gap = 1e-5;  // the error left is about their product
  double hazard = guess, last = 0, at_last = at_zero;
  for (int step = 0; step < secant_steps && hazard > 0 && hazard < 1; ++step) {
    const double here = value(hazard), move = here * (last - hazard) / (here - at_last);
    if (std::abs(move) <= last_move * hazard && std::abs(hazard - last) <= last_gap * hazard)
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

/// The hazard at which a quote is highest. As a rule that is an immediate default, but under
/// negative interest rates a later one can be worth more than the coupons that it costs.
template <class Quoted>
double peak_hazard(const Quoted& quoted) {
  constexpr double stride = 2;
  double peak = highest_hazard, highest = quoted(peak);
  for (double hazard = peak / stride; hazard > lowest_peak; hazard /= stride) {
    if (const double here = quoted(hazard); here > highest) peak = hazard, highest = here;
  }
  if (peak == highest_hazard) return peak;
  std::uintmax_t steps = 100;
  return boost::math::tools::brent_find_minima([&](double hazard) { return -quoted(hazard); },
                                               peak / stride, peak * stride,
                                               std::numeric_limits<double>::digits / 2, steps)
      .first;
}

/// The terms on which a contract is fair. One of the two numbers is quoted, and the other is fixed.
struct Quote {
  double coupon, upfront;
  bool is_par;

  static Quote par(double spread) { return {spread, 0, true}; }
  static Quote points(double upfront, double coupon) { return {coupon, upfront, false}; }

  double quoted() const { return is_par ? coupon : upfront; }
  double implied_by(const CleanLegs& legs, double loss) const {
    return is_par ? legs.par_spread(loss) : legs.upfront(loss, coupon);
  }
};

/// One curve, extended quote by quote.
class Bootstrapper {
 public:
  Bootstrapper(const CdsStrip& strip, double recovery) : strip_(strip), loss_(1 - recovery) {}

  /// Matches the quote of contract k with one more hazard rate, or gives the bound that it
  /// violates.
  std::optional<double> match(std::size_t k, const Quote& quote) {
    const double coupon = quote.coupon * CdsSchedule::day_count;
    const double cash =
        (quote.upfront - quote.coupon * strip_[k].accrued) * strip_.settlement_discount();
    // The buyer's value per unit of `weight`. The segments so far enter through the last quote,
    // which they match, so nothing cancels even when survival is tiny.
    const double past = (coupon_ - coupon) * legs_.premiums + (cash_ - cash);
    const double carried = (past == 0 ? 0 : past / legs_.weight) + unsettled_;
    const auto value = [&](double hazard) {
      const DirtyLegs ahead = extend(k, legs_.restarted(), hazard);
      return carried + loss_ * ahead.protection - coupon * ahead.premiums;
    };
    const auto quoted = [&](double hazard) { return quote.implied_by(legs(k, hazard), loss_); };
    const auto nearest_hazard = [&] {
      const double at_zero = value(0);
      if (at_zero >= 0) return Solution{0, false};
      const double span = strip_[k].maturity - knot_;
      const double guess = std::clamp(-at_zero / (loss_ * span), smallest_normal, highest_hazard);
      if (const auto root = solve(value, at_zero, guess)) return Solution{*root, true};
      const double peak = peak_hazard(quoted);
      if (value(peak) >= 0) return Solution{find_root(value, 0, peak, "a hazard rate"), true};
      return Solution{matches(k, quote, hazard_, inherited_rounding) ? hazard_ : peak, false};
    };

    const bool says_nothing_new =
        pins(k) || (legs_.weight < few_survivors && matches(k, quote, hazard_, own_rounding));
    const auto [hazard, is_root] = says_nothing_new ? Solution{hazard_, false} : nearest_hazard();
    if (!is_root && !matches(k, quote, hazard, inherited_rounding)) return quoted(hazard);

    extend(k, legs_, hazard);
    hazard_ = hazard, knot_ = strip_[k].knot, coupon_ = coupon, cash_ = cash;
    const DirtyLegs rest = extend(k, legs_.restarted(), hazard);
    unsettled_ = coupon * rest.premiums - loss_ * rest.protection;
    return {};
  }

  /// Whether the protection of contract k ends before a new hazard rate would begin.
  bool pins(std::size_t k) const { return strip_[k].maturity <= knot_; }
  bool is_empty() const { return knot_ == 0; }
  double hazard() const { return hazard_; }

  /// The legs of contract k, which is the last one matched or a later one, if `hazard` comes next.
  CleanLegs legs(std::size_t k, double hazard) const {
    return strip_.settle(k, extend(k, RunningLegs(legs_), hazard));
  }

 private:
  struct Solution {
    double hazard;
    bool is_root;
  };

  template <class Running>
  DirtyLegs extend(std::size_t k, Running&& running, double hazard) const {
    return strip_.value(k, running, [&](RunningLegs& legs, const Segment& segment) {
      legs.advance(segment, segment.end <= knot_ ? hazard_ : hazard);
    });
  }

  bool matches(std::size_t k, const Quote& quote, double hazard, double tolerance) const {
    const CleanLegs clean = legs(k, hazard);
    const double dirty = clean.annuity + strip_[k].accrued;
    const double size = quote.is_par ? quote.coupon * (dirty / clean.annuity)
                                     : loss_ * clean.protection + quote.coupon * dirty;
    const double miss = std::abs(quote.implied_by(clean, loss_) - quote.quoted());
    return miss <= tolerance * size && size < infinity;
  }

  const CdsStrip& strip_;
  double loss_;
  RunningLegs legs_;  ///< as far as the last contract has its segments in common with later ones
  // Of the last contract matched:
  double hazard_ = 0, knot_ = 0;
  double coupon_ = 0;     ///< for an Actual/365 year
  double cash_ = 0;       ///< today's value of what the buyer pays at settlement
  double unsettled_ = 0;  ///< the seller's value of what follows `legs_`, per unit of their weight
};

/// The upfront of a conventional spread: infinite if the spread is beyond every flat hazard rate.
double upfront_of(const CdsStrip& strip, std::size_t k, double spread, double coupon,
                  double recovery) {
  Bootstrapper flat(strip, recovery);
  if (flat.match(k, Quote::par(spread))) return std::copysign(infinity, spread);
  return (spread - coupon) * flat.legs(k, flat.hazard()).annuity;
}

double conventional_spread(const CdsStrip& strip, std::size_t k, double upfront, double coupon,
                           double recovery) {
  Bootstrapper flat(strip, recovery);
  if (std::isnan(upfront + coupon) || flat.match(k, Quote::points(upfront, coupon))) {
    return not_a_number;
  }
  return flat.legs(k, flat.hazard()).par_spread(1 - recovery);
}

std::optional<InfeasibleQuote> bootstrap_one(const Quotes& quotes, std::size_t curve,
                                             const CdsStrip& strip, std::span<double> hazards) {
  const double recovery = quotes.recovery[curve];
  Bootstrapper bootstrapper(strip, recovery);
  const auto match = [&](std::size_t k, std::size_t cell) -> std::optional<double> {
    const double value = quotes.values[cell];
    if (quotes.quotation == Quotation::par) return bootstrapper.match(k, Quote::par(value));
    const double coupon = quotes.coupons[cell];
    if (!std::isfinite(coupon)) return not_a_number;
    if (quotes.quotation == Quotation::upfront) {
      return bootstrapper.match(k, Quote::points(value, coupon));
    }
    // The first hazard rate is flat, so its conventional spread is its par spread.
    if (bootstrapper.is_empty()) return bootstrapper.match(k, Quote::par(value));
    const double upfront = upfront_of(strip, k, value, coupon, recovery);
    const std::optional<double> bound = bootstrapper.match(k, Quote::points(upfront, coupon));
    return bound ? conventional_spread(strip, k, *bound, coupon, recovery) : bound;
  };

  std::ranges::fill(hazards, 0);
  std::size_t filled = 0;
  for (std::size_t k = 0, cell = curve * strip.size(); k < strip.size(); ++k, ++cell) {
    if (std::isnan(quotes.values[cell])) continue;
    if (const auto bound = match(k, cell)) {
      return InfeasibleQuote{curve, k, *bound, bootstrapper.pins(k)};
    }
    // The rate also covers the tenors skipped before it, and any that stay unquoted after it.
    std::ranges::fill(hazards.subspan(filled), bootstrapper.hazard());
    filled = k + 1;
  }
  return {};
}

/// Calls `work(curve, strip)` for each curve, with the strip of its maturities.
template <class Work>
void for_each_curve(const Quotes& quotes, const DiscountCurve& discount, int threads, Work work) {
  if (quotes.values.empty()) return;
  const std::size_t curves = quotes.recovery.size(), columns = quotes.values.size() / curves;
  const bool shared = quotes.maturities.size() == columns;
  parallel_for(curves, 256, threads, [&](std::size_t begin, std::size_t end) {
    std::optional<CdsStrip> strip;
    for (std::size_t curve = begin; curve < end; ++curve) {
      if (!strip || !shared) {
        const auto own = quotes.maturities.subspan(shared ? 0 : curve * columns, columns);
        strip.emplace(own, quotes.valuation_date, discount);
      }
      check_interrupt();
      work(curve, *strip);
    }
  });
}

}  // namespace

std::vector<InfeasibleQuote> bootstrap(const Quotes& quotes, const DiscountCurve& discount,
                                       std::span<double> hazards, int threads) {
  std::vector<std::optional<InfeasibleQuote>> by_curve(quotes.recovery.size());
  for_each_curve(quotes, discount, threads, [&](std::size_t curve, const CdsStrip& strip) {
    by_curve[curve] =
        bootstrap_one(quotes, curve, strip, hazards.subspan(curve * strip.size(), strip.size()));
  });
  std::vector<InfeasibleQuote> refused;
  for (const auto& refusal : by_curve) {
    if (refusal) refused.push_back(*refusal);
  }
  return refused;
}

void conventional_spreads(const Quotes& upfronts, const DiscountCurve& discount,
                          std::span<double> spreads, int threads) {
  for_each_curve(upfronts, discount, threads, [&](std::size_t curve, const CdsStrip& strip) {
    for (std::size_t k = 0, cell = curve * strip.size(); k < strip.size(); ++k, ++cell) {
      spreads[cell] = conventional_spread(strip, k, upfronts.values[cell], upfronts.coupons[cell],
                                          upfronts.recovery[curve]);
    }
  });
}

}  // namespace firstpassage::credit
