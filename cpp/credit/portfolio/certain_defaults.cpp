#include "credit/portfolio/certain_defaults.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::credit {
namespace {

std::vector<Default> certain_defaults(const SurvivalCurve& curves, double horizon) {
  std::vector<Default> certain;
  for (Case name = 0; name < curves.size(); ++name) {
    if (const auto knot = certain_default_knot(curves, name, horizon)) {
      certain.push_back({name, instant_after(*knot)});
    }
  }
  return certain;
}

}  // namespace

double instant_after(double knot) {
  constexpr double first_instant = 1e-90;  // ten billion mean lives at a hazard rate of 1e100
  return std::max(std::nextafter(knot, infinity), first_instant);
}

std::optional<double> certain_default_knot(const SurvivalCurve& curves, Case name, double horizon) {
  constexpr double underflow = 746;  // exp of minus this is 0
  const auto knots = curves.inner_knots(name), rates = curves.rates(name);
  const double longest_instant = std::max(instant_after(horizon) - horizon, instant_after(0));
  for (std::size_t k = 0; k < rates.size(); ++k) {
    if (rates[k] * longest_instant <= underflow) continue;
    const double knot = k > 0 ? knots[k - 1] : 0, instant = instant_after(knot);
    if (instant <= horizon && curves.hazard(name, instant) * (instant - knot) > underflow)
      return knot;
  }
  return {};
}

joint::Sampler with_certain_defaults(joint::Sampler sampler, const SurvivalCurve& curves,
                                     double horizon) {
  const std::vector<Default> certain = certain_defaults(curves, horizon);
  if (certain.empty()) return sampler;
  sampler.worker = [sampler, certain](Seed seed, joint::Detail detail) {
    return [&, fill = sampler.worker(seed, detail)](std::uint64_t first, std::span<double> rows) {
      fill(first, rows);
      for (std::size_t row = 0; row < rows.size(); row += sampler.names) {
        for (const auto [name, time] : certain) rows[row + name] = std::min(rows[row + name], time);
      }
    };
  };
  return sampler;
}

ScenarioSource with_certain_defaults(ScenarioSource source, const SurvivalCurve& curves,
                                     double horizon) {
  const std::vector<Default> certain = certain_defaults(curves, horizon);
  if (certain.empty()) return source;
  source.worker = [source, certain](Seed seed, joint::Detail detail) {
    return
        [&, draw = source.worker(seed, detail), all = certain](
            std::uint64_t first, std::size_t count, const ScenarioSource::Visitor& visit) mutable {
          draw(first, count, [&](const Scenario& drawn) {
            all = certain;
            for (const Default& event : drawn.defaults) {
              const auto same = std::ranges::equal_range(certain, event.name, {}, &Default::name);
              if (same.empty()) {
                all.push_back(event);
              } else if (event.time < same[0].time) {
                all[same.begin() - certain.begin()] = event;
              }
            }
            visit({drawn.number, all, drawn.weight, drawn.stratum});
          });
        };
  };
  return source;
}

}  // namespace firstpassage::credit
