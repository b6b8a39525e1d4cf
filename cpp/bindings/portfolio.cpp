#include "bindings/bindings.hpp"
#include "credit/portfolio/basket.hpp"
#include "credit/portfolio/importance/importance.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "credit/portfolio/losses.hpp"

namespace firstpassage::bindings {
namespace {

using credit::Exposures;
using credit::ScenarioSource;
using credit::Simulation;
using Factors = std::shared_ptr<const joint::FactorModel>;

using MaybeFrailty = const inverse::Frailty*;

credit::Positions positions_of(std::size_t names, const Integers& name, const Values& notional,
                               const Values& recovery, const Values& maturity) {
  require_same_size(name, notional, recovery, maturity);
  require_below(names, name);
  return {name, notional, recovery, maturity};
}

Array net_amounts(std::size_t names, const Integers& name, const Values& amounts) {
  require_same_size(name, amounts);
  require_below(names, name);
  return compute_array({names}, [&](auto out) { credit::net_by_name(name, amounts, out); });
}

Exposures make_exposures(const Integers& name, const Values& notional, const Values& recovery,
                         const Values& maturity, std::size_t names, double horizon) {
  const auto positions = positions_of(names, name, notional, recovery, maturity);
  return without_gil([&] { return Exposures(positions, names, horizon); });
}

/// The name and the loss of every step.
py::tuple step_table(const Exposures& exposures) {
  std::vector<std::int64_t> names;
  std::vector<double> losses;
  for (std::size_t name = 0; name < exposures.names(); ++name) {
    for (const auto& step : exposures.steps(name)) {
      names.push_back(std::int64_t(name));
      losses.push_back(step.loss);
    }
  }
  return py::make_tuple(to_array(names), to_array(losses));
}

Simulation make_simulation(const ScenarioSource& source, std::uint64_t seed, std::uint64_t first,
                           std::uint64_t scenarios, int threads) {
  return {source, Seed{seed}, first, scenarios, threads};
}

void require_names(const Simulation& simulation, std::size_t names) {
  require(names == simulation.source.names, "every name needs a value");
}

py::tuple columns_of(const credit::Outcomes& outcomes) {
  return py::make_tuple(to_array(outcomes.loss), to_array(outcomes.defaults),
                        to_array(outcomes.weight), to_array(outcomes.stratum));
}

py::tuple simulate_outcomes(const Simulation& simulation, const Exposures& exposures) {
  require_names(simulation, exposures.names());
  return columns_of(without_gil([&] { return scenario_outcomes(simulation, exposures); }));
}

ArrayOf<std::int64_t> sum_by_part(const Simulation& simulation, const Exposures& exposures,
                                  const Integers& sector, const Values& scale, const Values& bounds,
                                  const Values& units, const Values& square_units,
                                  double calibration, std::size_t groups) {
  const std::size_t names = exposures.names();
  require_names(simulation, names);
  require(scale.size() >= names, "every part needs a scale");
  if (scale.size() > names) require_names(simulation, sector.size());
  require_below(scale.size() - names, sector);
  require_same_size(units, square_units);
  require(units.size() == bounds.size() + 1 && groups > 0, "every class needs its units");
  ArrayOf<std::int64_t> sums({units.size(), scale.size(), groups + 2});
  without_gil([&, into = mutable_view(sums)] {
    losses_by_part(simulation, exposures, {sector, scale},
                   {bounds, units, square_units, calibration, groups}, into);
  });
  return sums;
}

py::tuple simulate_events(const Simulation& simulation, const Exposures& exposures) {
  require_names(simulation, exposures.names());
  credit::DefaultEvents events;
  const auto outcomes =
      without_gil([&] { return scenario_outcomes(simulation, exposures, &events); });
  return py::make_tuple(to_array(events.scenario), to_array(events.name), to_array(events.time),
                        columns_of(outcomes));
}

/// A row for each swap, with the fields of SwapLegs.
template <class Price>
Array leg_table(std::size_t swaps, Price price) {
  return compute_array({swaps, std::size_t{5}}, [&](std::span<double> out) {
    auto next = out.begin();
    for (const auto [a, b, c, d, e] : price()) {
      next = std::ranges::copy(std::array{a, b, c, d, e}, next).out;
    }
  });
}

Array simulate_baskets(const Simulation& simulation, const Values& recovery,
                       std::vector<credit::Tranche> swaps, const credit::DiscountCurve& discount) {
  require_names(simulation, recovery.size());
  return leg_table(swaps.size(),
                   [&] { return price_baskets(simulation, recovery, swaps, discount); });
}

Array simulate_tranches(const Simulation& simulation, const Exposures& pool,
                        std::vector<credit::Tranche> swaps, const credit::DiscountCurve& discount) {
  require_names(simulation, pool.names());
  return leg_table(swaps.size(), [&] { return price_tranches(simulation, pool, swaps, discount); });
}

credit::Book book_of(const credit::SurvivalCurve& curves, Factors factors, MaybeFrailty frailty,
                     double horizon, std::optional<int> depth) {
  require(curves.size() == factors->names, "every name needs a curve");
  return {curves, factors, frailty ? std::make_shared<credit::BookFrailty>(*frailty) : nullptr,
          horizon, depth};
}

ScenarioSource aimed_source(const credit::Book& book, const Exposures& exposures,
                            const Values& levels, const Values& losses) {
  require(book.curves.size() == exposures.names(), "every name needs a curve");
  const credit::Targets targets{levels.to_vector(), losses.to_vector()};
  return without_gil([&] { return aimed_scenarios(book, exposures, targets); });
}

bool has_many_knots(const credit::SurvivalCurve& curves, double horizon) {
  return count_knots(curves, horizon) > credit::Cutting{}.most_knots;
}

double mean_loss(const Integers& name, const Values& notional, const Values& recovery,
                 const Values& maturity, const credit::SurvivalCurve& curves, double horizon) {
  const auto positions = positions_of(curves.size(), name, notional, recovery, maturity);
  return without_gil([&] { return expected_loss(positions, curves, horizon); });
}

}  // namespace

void register_portfolio(py::module_ module) {
  Class<credit::Book>(module, "Book")
      .def(py::init(&positional<book_of>), py::keep_alive<1, 2>())
      .def("sampler", positional<credit::book_sampler>, py::keep_alive<0, 1>())
      .def("aimed", positional<aimed_source>, py::keep_alive<0, 1>());
  module.def("has_many_knots", positional<has_many_knots>);
  module.def("net_by_name", positional<net_amounts>);
  module.def("expected_loss", positional<mean_loss>);
  Class<Exposures>(module, "Exposures")
      .def(py::init(&positional<make_exposures>))
      .def("steps", positional<step_table>);

  Class<credit::Tranche>(module, "Tranche").def(py::init<double, double, credit::CdsSchedule>());

  module.attr("strata") = credit::Proposal::strata;
  Class<ScenarioSource>(module, "ScenarioSource")
      .def("remembered", positional<credit::remembered>, py::keep_alive<0, 1>())
      .def_static("plain", positional<credit::plain_scenarios>, py::keep_alive<0, 1>());

  Class<Simulation>(module, "Simulation")
      .def(py::init(&positional<make_simulation>), py::keep_alive<1, 2>())
      .def("outcomes", positional<simulate_outcomes>)
      .def("losses_by_part", positional<sum_by_part>)
      .def("events", positional<simulate_events>)
      .def("baskets", positional<simulate_baskets>)
      .def("tranches", positional<simulate_tranches>);
}

}  // namespace firstpassage::bindings
