#include "credit/portfolio/basket.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "credit/curves/cds_schedule.hpp"

namespace firstpassage::credit {
namespace {

/// The value of the premiums on one unit of notional that lasts until a given time.
class Premiums {
 public:
  Premiums(const DiscountCurve& discount, double latest) : discount_(discount), paid_{0} {
    for (int k = 1; k * premium_period <= latest; ++k) {
      paid_.push_back(paid_.back() + premium_period * discount(k * premium_period));
    }
  }

  double until(double t) const { return until(t, discount_(t)); }
  double until(double t, double discount) const {
    const auto periods = std::size_t(t / premium_period);
    return day_count * (paid_[periods] + (t - double(periods) * premium_period) * discount);
  }

 private:
  const DiscountCurve& discount_;
  std::vector<double> paid_;
};

/// A default, with the state of the book just after it.
struct Event {
  double time, discount, premiums, recovery, lost, recovered;
};

/// What defaults do to a swap in one scenario.
struct Outcome {
  double protection = 0, premiums_missed = 0;
};

double notional(const NthToDefault&) { return 1; }
double notional(const Tranche& tranche) { return tranche.detach - tranche.attach; }

Outcome outcome(const NthToDefault& swap, std::span<const Event> events, double all_premiums) {
  if (events.size() < swap.n || events[swap.n - 1].time > swap.maturity) return {};
  const Event& event = events[swap.n - 1];
  return {(1 - event.recovery) * event.discount, all_premiums - event.premiums};
}

Outcome outcome(const Tranche& swap, std::span<const Event> events, double all_premiums) {
  Outcome result;
  double bottom = swap.attach, top = swap.detach;
  for (const Event& event : events) {
    if (event.time > swap.maturity) break;
    const double loss = std::clamp(event.lost, bottom, top) - bottom;
    bottom = std::min(bottom + loss, top);
    const double repaid = top - std::clamp(1 - event.recovered, bottom, top);
    top = std::max(top - repaid, bottom);
    result.protection += loss * event.discount;
    result.premiums_missed += (loss + repaid) * (all_premiums - event.premiums);
  }
  return result;
}

/// Sums of the outcomes p and m, and of their products.
struct Sums {
  double p = 0, m = 0, pp = 0, mm = 0, pm = 0;

  void add(const Sums& other) {
    p += other.p, m += other.m, pp += other.pp, mm += other.mm, pm += other.pm;
  }

  SwapLegs legs(double n, double riskless_annuity) const {
    if (n < 2) return {p, riskless_annuity - m, infinity, infinity, 0};
    const double scale = 1 / (n * (n - 1));
    return {p / n, riskless_annuity - m / n, std::max(pp - p * p / n, 0.0) * scale,
            std::max(mm - m * m / n, 0.0) * scale, (p * m / n - pm) * scale};
  }
};

}  // namespace

template <class Swap>
std::vector<SwapLegs> price_swaps(const Simulation& simulation, const Book& book,
                                  std::span<const Swap> swaps, const DiscountCurve& discount) {
  const std::size_t count = swaps.size();
  if (count == 0) return {};
  const Premiums premiums(discount, std::ranges::max(swaps, {}, &Swap::maturity).maturity);
  std::vector<double> all_premiums;
  for (const Swap& swap : swaps) all_premiums.push_back(premiums.until(swap.maturity));

  std::vector<Sums> by_run(simulation.runs() * count);
  scan_defaults(simulation, joint::Detail::time, [&] {
    return [&, events = std::vector<Event>()](std::size_t run, std::size_t,
                                              std::span<Default> defaults) mutable {
      if (defaults.empty()) return;
      std::ranges::sort(defaults, {}, [](const Default& d) { return std::tie(d.time, d.name); });
      events.clear();
      double lost = 0, recovered = 0;
      for (const auto [name, time] : defaults) {
        const double factor = discount(time), recovery = book.recovery[name];
        lost += book.weight[name] * (1 - recovery);
        recovered += book.weight[name] * recovery;
        events.push_back({time, factor, premiums.until(time, factor), recovery, lost, recovered});
      }
      for (std::size_t i = 0; i < count; ++i) {
        const auto [p, m] = outcome(swaps[i], events, all_premiums[i]);
        by_run[run * count + i].add({p, m, p * p, m * m, p * m});
      }
    };
  });

  std::vector<SwapLegs> legs;
  for (std::size_t i = 0; i < count; ++i) {
    Sums total;
    for (std::size_t run = 0; run < simulation.runs(); ++run) total.add(by_run[run * count + i]);
    legs.push_back(total.legs(double(simulation.scenarios), notional(swaps[i]) * all_premiums[i]));
  }
  return legs;
}

template std::vector<SwapLegs> price_swaps(const Simulation&, const Book&,
                                           std::span<const NthToDefault>, const DiscountCurve&);
template std::vector<SwapLegs> price_swaps(const Simulation&, const Book&, std::span<const Tranche>,
                                           const DiscountCurve&);

}  // namespace firstpassage::credit
