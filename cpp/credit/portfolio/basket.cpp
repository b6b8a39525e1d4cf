#include "credit/portfolio/basket.hpp"

#include <algorithm>
#include <utility>

#include "runtime/errors.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::credit {
namespace {

using WriteDown = Premiums::WriteDown;

/// A default or a redemption. Just after it, what is left of the book lies from `lost` to `top`.
struct Event {
  double time, discount, lost, top;
  double payout = 1;  ///< on each unit that it loses
  bool is_redemption = false;
};

/// Lists the events of a scenario, from its defaults in the order of their times.
using ListEvents = std::function<void(std::span<const Default>, std::vector<Event>&)>;

/// What some events do to a swap. Those that leave it clear come first.
WriteDown write_down(const Tranche& swap, const Premiums& premiums, std::span<const Event> events) {
  double bottom = swap.attach, top = swap.detach;
  const auto is_clear = [&](const Event& event) {
    return event.lost <= bottom && event.top >= top;
  };
  if (is_clear(events.back())) return {};
  WriteDown result;
  for (auto event = std::ranges::partition_point(events, is_clear);
       event != events.end() && bottom < top; ++event) {
    // What matures with the swap has earned the whole of the last premium. A default just after a
    // maturity on a Saturday still cuts that premium short.
    if (event->is_redemption && event->time >= swap.schedule.maturity()) break;
    const double loss = std::clamp(event->lost, bottom, top) - bottom;
    bottom = std::min(bottom + loss, top);
    const double repaid = top - std::clamp(event->top, bottom, top);
    top = std::max(top - repaid, bottom);
    const WriteDown unit = premiums.write_down(event->time, event->discount);
    result.protection += loss * event->payout * unit.protection;
    result.premiums_missed += (loss + repaid) * unit.premiums_missed;
  }
  return result;
}

/// Sums of the protection p and the missed premiums m, and of their products.
struct LegSums {
  double p = 0, m = 0, pp = 0, mm = 0, pm = 0;

  void add(const LegSums& other) {
    p += other.p, m += other.m, pp += other.pp, mm += other.mm, pm += other.pm;
  }

  SwapLegs legs(double n, double riskless_annuity) const {
    if (n < 2) return {p, riskless_annuity - m, infinity, infinity, 0};
    const double scale = 1 / (n * (n - 1));
    return {p / n, riskless_annuity - m / n, std::max(pp - p * p / n, 0.0) * scale,
            std::max(mm - m * m / n, 0.0) * scale, (p * m / n - pm) * scale};
  }
};

std::vector<SwapLegs> price_swaps(const Simulation& simulation, std::span<const Tranche> swaps,
                                  const DiscountCurve& discount, const ListEvents& list_events) {
  std::vector<Premiums> premiums;
  for (const Tranche& swap : swaps) premiums.emplace_back(swap.schedule, discount);

  // The mean of a round of scenarios, one from each stratum, is one independent outcome.
  const std::size_t count = swaps.size(), strata = simulation.source.strata;
  if (simulation.first % strata != 0 || simulation.scenarios % strata != 0) {
    throw InputError("swaps need whole rounds of scenarios");
  }
  std::vector<LegSums> by_run(simulation.runs() * count);
  simulation.for_each_run(joint::Detail::time, [&](std::size_t run, const Simulation::Scan& scan) {
    const ListEvents list = list_events;  // with scratch memory of its own
    std::vector<Event> events;
    std::vector<WriteDown> round(count);
    scan([&](const Scenario& scenario) {
      std::ranges::sort(scenario.defaults, {},
                        [](const Default& d) { return std::pair(d.time, d.name); });
      events.clear();
      list(scenario.defaults, events);
      const double share = scenario.weight / double(strata);
      for (std::size_t i = 0; i < count && !events.empty(); ++i) {
        const auto [p, m] = write_down(swaps[i], premiums[i], events);
        round[i].protection += share * p;
        round[i].premiums_missed += share * m;
      }
      if ((scenario.number + 1) % strata != 0) return;
      for (std::size_t i = 0; i < count; ++i) {
        const auto [p, m] = std::exchange(round[i], {});
        by_run[run * count + i].add({p, m, p * p, m * m, p * m});
      }
    });
  });

  std::vector<SwapLegs> legs;
  for (std::size_t i = 0; i < count; ++i) {
    LegSums total;
    for (std::size_t run = 0; run < simulation.runs(); ++run) total.add(by_run[run * count + i]);
    const double riskless_annuity = (swaps[i].detach - swaps[i].attach) * premiums[i].total();
    legs.push_back(total.legs(double(simulation.scenarios / strata), riskless_annuity));
  }
  return legs;
}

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
  sort_by(all, &Redemption::time);
  return all;
}

}  // namespace

std::vector<SwapLegs> price_baskets(const Simulation& simulation, std::span<const double> recovery,
                                    std::span<const Tranche> swaps, const DiscountCurve& discount) {
  // Twins whose curves or loadings differ by rounding alone default this close, relatively.
  constexpr double same_instant = 1e-11;
  const auto list_events = [&](std::span<const Default> defaults, std::vector<Event>& events) {
    for (auto tie = defaults.begin(), end = tie; tie != defaults.end();) {
      double sum = 0;
      for (; end != defaults.end() && end->time <= tie->time * (1 + same_instant); ++end) {
        sum += recovery[end->name];
      }
      for (const double payout = 1 - sum / double(end - tie); tie != end; ++tie) {
        events.push_back(
            {tie->time, discount(tie->time), double(events.size() + 1), infinity, payout});
      }
    }
  };
  return price_swaps(simulation, swaps, discount, list_events);
}

std::vector<SwapLegs> price_tranches(const Simulation& simulation, const Exposures& pool,
                                     std::span<const Tranche> swaps,
                                     const DiscountCurve& discount) {
  const std::vector<Redemption> all_due = redemptions(pool, discount);
  const auto list_events = [&, defaulted = std::vector<char>(pool.names())](
                               std::span<const Default> defaults,
                               std::vector<Event>& events) mutable {
    double lost = 0, repaid = 0;
    auto due = all_due.begin();
    const auto redeem_before = [&](double time) {
      for (; due != all_due.end() && due->time < time; ++due) {
        if (defaulted[due->name]) continue;
        repaid += due->notional;
        events.push_back({due->time, due->discount, lost, 1 - repaid, 0, true});
      }
    };
    for (const Default& event : defaults) {
      redeem_before(event.time);
      const Exposures::Step& step = pool.at(event);
      lost += step.loss;
      repaid += step.recovered;
      defaulted[event.name] = true;
      events.push_back({event.time, discount(event.time), lost, 1 - repaid});
    }
    redeem_before(infinity);
    for (const Default& event : defaults) defaulted[event.name] = false;
  };
  return price_swaps(simulation, swaps, discount, list_events);
}

}  // namespace firstpassage::credit
