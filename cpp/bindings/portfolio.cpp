#include "bindings/bindings.hpp"
#include "credit/portfolio/basket.hpp"
#include "credit/portfolio/first_passage_model.hpp"
#include "credit/portfolio/gaussian_copula.hpp"
#include "credit/portfolio/loss_statistics.hpp"
#include "credit/portfolio/losses.hpp"

namespace firstpassage::bindings {
namespace {

using credit::LossSample;
using credit::Simulation;
using Factors = std::shared_ptr<const joint::FactorModel>;

void require_one_per_name(const Simulation& simulation, const Array& values) {
  require(std::size_t(values.size()) == simulation.sampler.names(), "every name needs a value");
}

py::tuple simulate_losses(const Simulation& simulation, const Array& severity) {
  require_one_per_name(simulation, severity);
  ArrayOf<std::int64_t> counts(py::ssize_t(simulation.scenarios));
  const Array losses = compute_array({counts.size()}, [&, into = mutable_view(counts)](auto out) {
    scenario_losses(simulation, view(severity), out, into);
  });
  return py::make_tuple(losses, counts);
}

ArrayOf<std::int64_t> classify_defaults(const Simulation& simulation, const Array& severity,
                                        const Array& bounds) {
  require_one_per_name(simulation, severity);
  return to_array(
      without_gil([&] { return defaults_by_loss(simulation, view(severity), view(bounds)); }));
}

py::tuple simulate_events(const Simulation& simulation) {
  const auto events = without_gil([&] { return default_events(simulation); });
  return py::make_tuple(to_array(events.scenario), to_array(events.name), to_array(events.time));
}

/// A row for each swap, with the fields of SwapLegs.
template <class Swap>
Array simulate_swaps(const Simulation& simulation, const Array& weight, const Array& recovery,
                     const std::vector<Swap>& swaps, const credit::DiscountCurve& discount) {
  require_one_per_name(simulation, weight);
  require_same_size(weight, recovery);
  return compute_array({swaps.size(), std::size_t{5}}, [&](std::span<double> out) {
    auto next = out.begin();
    const credit::Book book{view(weight), view(recovery)};
    for (const auto [a, b, c, d, e] : price_swaps<Swap>(simulation, book, swaps, discount)) {
      next = std::ranges::copy(std::array{a, b, c, d, e}, next).out;
    }
  });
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

  py::classh<credit::NthToDefault>(module, "NthToDefault")
      .def(py::init<std::size_t, double>(), "n"_a, "maturity"_a);
  py::classh<credit::Tranche>(module, "Tranche")
      .def(py::init<double, double, double>(), "attach"_a, "detach"_a, "maturity"_a);

  py::classh<Simulation>(module, "Simulation")
      .def(py::init([](const joint::Sampler& sampler, std::uint64_t seed, std::uint64_t first,
                       std::uint64_t scenarios, int threads) {
             return new Simulation{sampler, Seed{seed}, first, scenarios, threads};
           }),
           "sampler"_a, "seed"_a, "first"_a, "scenarios"_a, "threads"_a, py::keep_alive<1, 2>())
      .def("losses", simulate_losses, "severity"_a)
      .def("defaults_by_loss", classify_defaults, "severity"_a, "bounds"_a)
      .def("events", simulate_events)
      .def("baskets", simulate_swaps<credit::NthToDefault>, "weight"_a, "recovery"_a, "swaps"_a,
           "discount"_a)
      .def("tranches", simulate_swaps<credit::Tranche>, "weight"_a, "recovery"_a, "swaps"_a,
           "discount"_a);

  py::classh<LossSample>(module, "LossSample")
      .def(py::init([](const Array& losses, const ArrayOf<std::int64_t>& frequencies) {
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
