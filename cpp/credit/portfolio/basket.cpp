#include "credit/portfolio/basket.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "runtime/errors.hpp"

namespace firstpassage::credit {
namespace {

/// Turns a scenario's defaults, in the order of their times, into what a basket sees of them.
class BasketEvents {
 public:
  struct Event {
    double time, discount, recovery;
  };

  BasketEvents(std::span<const double> recovery, const DiscountCurve& discount)
      : recovery_(recovery), discount_(discount) {}

  std::span<const Event> operator()(std::span<const Default> defaults) {
    // Twins whose curves or loadings differ by rounding alone default this close, relatively.
    constexpr double same_instant = 1e-11;
    events_.clear();
    for (auto tie = defaults.begin(), end = tie; tie != defaults.end();) {
      double sum = 0;
      for (; end != defaults.end() && end->time <= tie->time * (1 + same_instant); ++end) {
        sum += recovery_[end->name];
      }
      const double mean = sum / double(end - tie);
      for (; tie != end; ++tie) events_.push_back({tie->time, discount_(tie->time), mean});
    }
    return events_;
  }

 private:
  std::span<const double> recovery_;
  const DiscountCurve& discount_;
  std::vector<Event> events_;
};

/// Positions that leave the pool at their maturity, unless their name has defaulted.
struct Redemption {
  std::size_t name;
  double time, discount, notional;
};

std::vector<Redemption> redemptions(const Exposures& pool, const DiscountCurve& discount) {
  std::vector<Redemption> all;
  for (std::size_t name = 0; name < pool.names(); ++name) {
    const auto steps = pool.steps(name);
    const auto held = [&](std::size_t k) { return steps[k].loss + steps[k].recovered; };
    for (std::size_t k = 0; k + 1 < steps.size(); ++k) {
      all.push_back({name, steps[k].until, discount(steps[k].until), held(k) - held(k + 1)});
    }
  }
  std::ranges::stable_sort(all, {}, &Redemption::time);
  return all;
}

/// The same for a tranche, which also sees the redemptions.
class PoolEvents {
 public:
  /// The state of the pool just after a default or a redemption.
  struct Event {
    double time, discount, lost, repaid;
    bool is_redemption;
  };

  PoolEvents(const Exposures& pool, std::span<const Redemption> redemptions,
             const DiscountCurve& discount)
      : pool_(pool), redemptions_(redemptions), discount_(discount), defaulted_(pool.names()) {}

  std::span<const Event> operator()(std::span<const Default> defaults) {
    events_.clear();
    double lost = 0, repaid = 0;
    auto due = redemptions_.begin();
    const auto redeem_before = [&](double time) {
      for (; due != redemptions_.end() && due->time < time; ++due) {
        if (defaulted_[due->name]) continue;
        repaid += due->notional;
        events_.push_back({due->time, due->discount, lost, repaid, true});
      }
    };
    for (const Default& event : defaults) {
      redeem_before(event.time);
      const Exposures::Step& step = pool_.at(event);
      lost += step.loss;
      repaid += step.recovered;
      defaulted_[event.name] = true;
      events_.push_back({event.time, discount_(event.time), lost, repaid, false});
    }
    redeem_before(infinity);
    for (const Default& event : defaults) defaulted_[event.name] = false;
    return events_;
  }

 private:
  const Exposures& pool_;
  std::span<const Redemption> redemptions_;
  const DiscountCurve& discount_;
  std::vector<char> defaulted_;
  std::vector<Event> events_;
};

/// What defaults do to a swap in one scenario.
struct Outcome {
  double protection = 0, premiums_missed = 0;
};

double notional(const NthToDefault&) { return 1; }
double notional(const Tranche& tranche) { return tranche.detach - tranche.attach; }

/// When one unit of notional goes at this event: the value of 1 paid for it, and the premiums lost.
template <class Event>
Outcome write_down(const Event& event, const CdsSchedule& schedule, const Premiums& premiums) {
  return {event.time <= schedule.maturity() ? premiums.at_settlement(event.discount) : 0,
          premiums.total() - premiums.until(event.time, event.discount)};
}

Outcome outcome(const NthToDefault& swap, const Premiums& premiums,
                std::span<const BasketEvents::Event> events) {
  if (events.size() < swap.n) return {};
  const auto& event = events[swap.n - 1];
  const Outcome unit = write_down(event, swap.schedule, premiums);
  return {(1 - event.recovery) * unit.protection, unit.premiums_missed};
}

Outcome outcome(const Tranche& swap, const Premiums& premiums,
                std::span<const PoolEvents::Event> events) {
  Outcome result;
  double bottom = swap.attach, top = swap.detach;
  for (const auto& event : events) {
    // What matures with the swap has earned the whole of the last premium. A default just after a
    // maturity on a Saturday still cuts that premium short.
    const bool has_matured = event.time >= swap.schedule.maturity();
    if (has_matured && (event.is_redemption || event.time > swap.schedule.horizon())) break;
    const double loss = std::clamp(event.lost, bottom, top) - bottom;
    bottom = std::min(bottom + loss, top);
    const double repaid = top - std::clamp(1 - event.repaid, bottom, top);
    top = std::max(top - repaid, bottom);
    if (loss + repaid == 0) continue;
    const Outcome unit = write_down(event, swap.schedule, premiums);
    result.protection += loss * unit.protection;
    result.premiums_missed += (loss + repaid) * unit.premiums_missed;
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

/// Each thread works with its own copy of `events_of`.
template <class Swap, class Events>
std::vector<SwapLegs> price_swaps(const Simulation& simulation, std::span<const Swap> swaps,
                                  const DiscountCurve& discount, const Events& events_of) {
  const std::size_t count = swaps.size();
  std::map<double, Premiums> by_maturity;
  std::vector<const Premiums*> premiums;
  for (const Swap& swap : swaps) {
    const auto entry = by_maturity.try_emplace(swap.schedule.maturity(), swap.schedule, discount);
    premiums.push_back(&entry.first->second);
  }

  // The mean of a round of scenarios, one from each stratum, is one independent outcome.
  const std::size_t strata = simulation.source.strata();
  if (simulation.first % strata != 0 || simulation.scenarios % strata != 0) {
    throw InputError("swaps need whole rounds of scenarios");
  }
  std::vector<Sums> by_run(simulation.runs() * count);
  scan_defaults(simulation, joint::Detail::time, [&] {
    return [&, events_of = Events(events_of), round = std::vector<Outcome>(count)](
               std::size_t run, const Scenario& scenario) mutable {
      std::ranges::sort(scenario.defaults, {},
                        [](const Default& d) { return std::tie(d.time, d.name); });
      const auto events = events_of(scenario.defaults);
      const double share = scenario.weight / double(strata);
      for (std::size_t i = 0; i < count && !events.empty(); ++i) {
        const auto [p, m] = outcome(swaps[i], *premiums[i], events);
        round[i].protection += share * p;
        round[i].premiums_missed += share * m;
      }
      if ((scenario.number + 1) % strata != 0) return;
      for (std::size_t i = 0; i < count; ++i) {
        const auto [p, m] = std::exchange(round[i], {});
        by_run[run * count + i].add({p, m, p * p, m * m, p * m});
      }
    };
  });

  std::vector<SwapLegs> legs;
  for (std::size_t i = 0; i < count; ++i) {
    Sums total;
    for (std::size_t run = 0; run < simulation.runs(); ++run) total.add(by_run[run * count + i]);
    legs.push_back(total.legs(double(simulation.scenarios / strata),
                              notional(swaps[i]) * premiums[i]->total()));
  }
  return legs;
}

}  // namespace

std::vector<SwapLegs> price_baskets(const Simulation& simulation, std::span<const double> recovery,
                                    std::span<const NthToDefault> swaps,
                                    const DiscountCurve& discount) {
  return price_swaps(simulation, swaps, discount, BasketEvents(recovery, discount));
}

std::vector<SwapLegs> price_tranches(const Simulation& simulation, const Exposures& pool,
                                     std::span<const Tranche> swaps,
                                     const DiscountCurve& discount) {
  const std::vector<Redemption> due = redemptions(pool, discount);
  return price_swaps(simulation, swaps, discount, PoolEvents(pool, due, discount));
}

}  // namespace firstpassage::credit
