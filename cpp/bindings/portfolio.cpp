#include "bindings/bindings.hpp"
#include "credit/portfolio/basket.hpp"
#include "credit/portfolio/first_passage_model.hpp"
#include "credit/portfolio/gaussian_copula.hpp"
#include "credit/portfolio/loss_statistics.hpp"
#include "credit/portfolio/losses.hpp"

namespace firstpassage::bindings {
namespace {

using credit::Exposures;
using credit::LossSample;
using credit::Simulation;
using Factors = std::shared_ptr<const joint::FactorModel>;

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
  require(names == simulation.sampler.names(), "every name needs a value");
}

py::tuple simulate_losses(const Simulation& simulation, const Exposures& exposures) {
  require_names(simulation, exposures.names());
  Integers counts(py::ssize_t(simulation.scenarios));
  const Array losses = compute_array({counts.size()}, [&, into = mutable_view(counts)](auto out) {
    scenario_losses(simulation, exposures, out, into);
  });
  return py::make_tuple(losses, counts);
}

Integers classify_defaults(const Simulation& simulation, const Exposures& exposures,
                           const Array& bounds) {
  require_names(simulation, exposures.names());
  Integers counts({bounds.size() + 1, std::ssize(exposures.steps())});
  without_gil([&, into = mutable_view(counts)] {
    defaults_by_loss(simulation, exposures, view(bounds), into);
  });
  return counts;
}

py::tuple simulate_events(const Simulation& simulation, const Exposures& exposures) {
  require_names(simulation, exposures.names());
  credit::DefaultEvents events;
  const Array losses = compute_array({simulation.scenarios}, [&](auto out) {
    events = default_events(simulation, exposures, out);
  });
  return py::make_tuple(to_array(events.scenario), to_array(events.name), to_array(events.time),
                        losses);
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
                       const std::vector<credit::NthToDefault>& swaps,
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

template <auto measure, class... Level>
std::pair<double, double> estimate(const LossSample& sample, Level... q) {
  const auto [value, error] = (sample.*measure)(q...);
  return {value, error};
}

}  // namespace

void register_portfolio(py::module_ module) {
  module.def(
      "first_passage_sampler",
      [](const credit::SurvivalCurve& curves, Factors factors, double horizon,
         std::optional<int> depth) {
        require(curves.size() == factors->names, "every name needs a curve");
        return first_passage_sampler(curves, factors, horizon, depth);
      },
      "curves"_a, "factors"_a, "horizon"_a, "depth"_a);
  module.def(
      "gaussian_copula_sampler",
      [](const credit::SurvivalCurve& curves, Factors factors, double horizon) {
        require(curves.size() == factors->names, "every name needs a curve");
        return gaussian_copula_sampler(curves, factors, horizon);
      },
      "curves"_a, "factors"_a, "horizon"_a);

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

  py::classh<credit::NthToDefault>(module, "NthToDefault")
      .def(py::init<std::size_t, credit::CdsSchedule>(), "n"_a, "schedule"_a);
  py::classh<credit::Tranche>(module, "Tranche")
      .def(py::init<double, double, credit::CdsSchedule>(), "attach"_a, "detach"_a, "schedule"_a);

  py::classh<Simulation>(module, "Simulation")
      .def(py::init([](const joint::Sampler& sampler, std::uint64_t seed, std::uint64_t first,
                       std::uint64_t scenarios, int threads) {
             return new Simulation{sampler, Seed{seed}, first, scenarios, threads};
           }),
           "sampler"_a, "seed"_a, "first"_a, "scenarios"_a, "threads"_a, py::keep_alive<1, 2>())
      .def("losses", simulate_losses, "exposures"_a)
      .def("defaults_by_loss", classify_defaults, "exposures"_a, "bounds"_a)
      .def("events", simulate_events, "exposures"_a)
      .def("baskets", simulate_baskets, "recovery"_a, "swaps"_a, "discount"_a)
      .def("tranches", simulate_tranches, "pool"_a, "swaps"_a, "discount"_a);

  py::classh<LossSample>(module, "LossSample")
      .def(py::init([](const Array& losses, const Integers& frequencies) {
             require_same_size(losses, frequencies);
             require(losses.size() > 0, "a sample needs a loss");
             return LossSample(view(losses), view(frequencies));
           }),
           "losses"_a, "frequencies"_a)
      .def("mean", estimate<&LossSample::mean>)
      .def("value_at_risk", estimate<&LossSample::value_at_risk, double>, "q"_a)
      .def("expected_shortfall", estimate<&LossSample::expected_shortfall, double>, "q"_a);
}

}  // namespace firstpassage::bindings
