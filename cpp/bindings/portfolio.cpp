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
using Integers = ArrayOf<std::int64_t>;

void require_names_below(std::size_t names, const Integers& name) {
  require(std::ranges::all_of(view(name), [=](auto i) { return std::size_t(i) < names; }),
          "no such name");
}

credit::Positions positions_of(std::size_t names, const Integers& name, const Array& notional,
                               const Array& recovery, const Array& maturity) {
  require_same_size(name, notional, recovery, maturity);
  require_names_below(names, name);
  return {view(name), view(notional), view(recovery), view(maturity)};
}

Array net_amounts(std::size_t names, const Integers& name, const Array& amounts) {
  require_same_size(name, amounts);
  require_names_below(names, name);
  return compute_array({names},
                       [&](auto out) { credit::net_by_name(view(name), view(amounts), out); });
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

Integers sum_by_part(const Simulation& simulation, const Exposures& exposures,
                     const Integers& sector, const Array& scale, const Array& bounds,
                     const Array& units, const Array& square_units, double calibration,
                     std::size_t groups) {
  const std::size_t names = exposures.names();
  require_names(simulation, names);
  require(std::size_t(scale.size()) >= names, "every part needs a scale");
  if (std::size_t(scale.size()) > names) require_names(simulation, sector.size());
  require_names_below(scale.size() - names, sector);
  require_same_size(units, square_units);
  require(units.size() == bounds.size() + 1 && groups > 0, "every class needs its units");
  Integers sums({units.size(), scale.size(), py::ssize_t(groups + 2)});
  without_gil([&, into = mutable_view(sums)] {
    losses_by_part(simulation, exposures, {view(sector), view(scale)},
                   {view(bounds), view(units), view(square_units), calibration, groups}, into);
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

Array simulate_baskets(const Simulation& simulation, const Array& recovery,
                       const std::vector<credit::Tranche>& swaps,
                       const credit::DiscountCurve& discount) {
  require_names(simulation, recovery.size());
  return leg_table(swaps.size(),
                   [&] { return price_baskets(simulation, view(recovery), swaps, discount); });
}

Array simulate_tranches(const Simulation& simulation, const Exposures& pool,
                        const std::vector<credit::Tranche>& swaps,
                        const credit::DiscountCurve& discount) {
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
                            const Array& levels, const Array& losses) {
  require(book.curves.size() == exposures.names(), "every name needs a curve");
  const credit::Targets targets{to_vector(levels), to_vector(losses)};
  return without_gil([&] { return aimed_scenarios(book, exposures, targets); });
}

}  // namespace

void register_portfolio(py::module_ module) {
  py::classh<credit::Book>(module, "Book")
      .def(py::init(&book_of), "curves"_a, "factors"_a, "frailty"_a, "horizon"_a, "depth"_a,
           py::keep_alive<1, 2>())
      .def("sampler", credit::book_sampler, py::keep_alive<0, 1>())
      .def("aimed", aimed_source, "exposures"_a, "levels"_a, "losses"_a, py::keep_alive<0, 1>());
  module.def(
      "has_many_knots",
      [](const credit::SurvivalCurve& curves, double horizon) {
        return count_knots(curves, horizon) > credit::Cutting{}.most_knots;
      },
      "curves"_a, "horizon"_a);

  module.def("net_by_name", net_amounts, "names"_a, "name"_a, "amounts"_a);
  module.def(
      "expected_loss",
      [](const Integers& name, const Array& notional, const Array& recovery, const Array& maturity,
         const credit::SurvivalCurve& curves, double horizon) {
        const auto positions = positions_of(curves.size(), name, notional, recovery, maturity);
        return without_gil([&] { return expected_loss(positions, curves, horizon); });
      },
      "name"_a, "notional"_a, "recovery"_a, "maturity"_a, "curves"_a, "horizon"_a);
  py::classh<Exposures>(module, "Exposures")
      .def(py::init([](const Integers& name, const Array& notional, const Array& recovery,
                       const Array& maturity, std::size_t names, double horizon) {
             const auto positions = positions_of(names, name, notional, recovery, maturity);
             return without_gil([&] { return Exposures(positions, names, horizon); });
           }),
           "name"_a, "notional"_a, "recovery"_a, "maturity"_a, "names"_a, "horizon"_a)
      .def("steps", step_table);

  py::classh<credit::Tranche>(module, "Tranche")
      .def(py::init<double, double, credit::CdsSchedule>(), "attach"_a, "detach"_a, "schedule"_a);

  module.attr("strata") = credit::Proposal::strata;
  py::classh<ScenarioSource>(module, "ScenarioSource")
      .def("remembered", credit::remembered, py::keep_alive<0, 1>())
      .def_static("plain", credit::plain_scenarios, "sampler"_a, py::keep_alive<0, 1>());

  py::classh<Simulation>(module, "Simulation")
      .def(py::init([](const ScenarioSource& source, std::uint64_t seed, std::uint64_t first,
                       std::uint64_t scenarios, int threads) {
             return new Simulation{source, Seed{seed}, first, scenarios, threads};
           }),
           "source"_a, "seed"_a, "first"_a, "scenarios"_a, "threads"_a, py::keep_alive<1, 2>())
      .def("outcomes", simulate_outcomes, "exposures"_a)
      .def("losses_by_part", sum_by_part, "exposures"_a, "sector"_a, "scale"_a, "bounds"_a,
           "units"_a, "square_units"_a, "calibration"_a, "groups"_a)
      .def("events", simulate_events, "exposures"_a)
      .def("baskets", simulate_baskets, "recovery"_a, "swaps"_a, "discount"_a)
      .def("tranches", simulate_tranches, "pool"_a, "swaps"_a, "discount"_a);
}

}  // namespace firstpassage::bindings
