#include "bindings/bindings.hpp"
#include "credit/exact/sketch.hpp"
#include "credit/exact/sums.hpp"
#include "credit/exact/swaps.hpp"
#include "credit/portfolio/certain_defaults.hpp"

namespace firstpassage::bindings {
namespace {

using credit::CdsSchedule;
using credit::DiscountCurve;
using credit::Exposures;
using credit::SurvivalCurve;
using credit::exact::Copula;
using credit::exact::Sketch;
using credit::exact::Task;

void require_curves(const Copula& copula, std::size_t names) {
  require(names == copula.curves().size(), "every name needs a curve");
}

py::tuple exact_losses(const Copula& copula, const Exposures& exposures, double horizon,
                       bool coarser, int threads) {
  require_curves(copula, exposures.names());
  const auto [losses, probabilities, grid] =
      without_gil([&] { return loss_law(copula, exposures, horizon, coarser, threads); });
  return py::make_tuple(to_array(losses), to_array(probabilities), grid.is_exact ? 0 : grid.step);
}

Array exact_counts(const Copula& copula, double horizon, int threads) {
  return to_array(without_gil([&] { return count_law(copula, horizon, threads); }));
}

Array exact_tail_losses(const Copula& copula, const Exposures& exposures, double horizon,
                        bool coarser, double quantile, double share, int threads) {
  require_curves(copula, exposures.names());
  return to_array(without_gil(
      [&] { return tail_losses(copula, exposures, horizon, coarser, quantile, share, threads); }));
}

py::tuple exact_tranches(const Copula& copula, const Exposures& pool, const Array& attach,
                         const Array& detach, const CdsSchedule& schedule,
                         const DiscountCurve& discount, Task task, int threads) {
  require_curves(copula, pool.names());
  require_same_size(attach, detach);
  require(attach.size() > 0, "there must be a tranche");
  const auto [protection, annuity, is_on_grid] = without_gil([&] {
    return credit::exact::tranche_values({copula, schedule, discount, threads}, pool, view(attach),
                                         view(detach), task);
  });
  return py::make_tuple(to_array(protection), to_array(annuity), is_on_grid);
}

py::tuple exact_baskets(const Copula& copula, const Array& recovery, const Array& ranks,
                        const CdsSchedule& schedule, const DiscountCurve& discount, int threads) {
  require_curves(copula, recovery.size());
  require(ranks.size() > 0, "there must be a basket");
  const auto values = without_gil([&] {
    return credit::exact::basket_values({copula, schedule, discount, threads}, view(recovery),
                                        view(ranks));
  });
  return py::make_tuple(to_array(values.protection), to_array(values.annuity));
}

/// Legs x parameter sets x tranches. Each set has a row of `values` and of `probabilities`.
Array sketch_legs(const Sketch& sketch, const Array& corr, const Array& values,
                  const Array& probabilities) {
  require_same_size(values, probabilities);
  require(values.ndim() == 2 && values.shape(0) == corr.size() && values.size() > 0,
          "every correlation needs its states");
  require(std::ranges::all_of(view(corr), [](double x) { return 0 <= x && x < 1; }),
          "a sketch needs correlations from 0 to below 1");
  const std::size_t sets = corr.size(), states = values.shape(1), count = sketch.tranches();
  return compute_array({std::size_t{2}, sets, count}, [&](std::span<double> out) {
    for (std::size_t set = 0; set < sets; ++set) {
      std::vector<inverse::Frailty::Component> atoms;
      for (std::size_t k = set * states; k < (set + 1) * states; ++k) {
        atoms.push_back({probabilities.data()[k], values.data()[k], infinity});
      }
      sketch.legs(corr.data()[set], inverse::Frailty(std::move(atoms)),
                  out.subspan(set * count, count), out.subspan((sets + set) * count, count));
    }
  });
}

std::optional<Case> first_certain_default(const SurvivalCurve& curves, double horizon) {
  for (Case name = 0; name < curves.size(); ++name) {
    if (credit::certain_default_knot(curves, name, horizon)) return name;
  }
  return {};
}

}  // namespace

void register_exact(py::module_ module) {
  py::enum_<Task>(module, "Task")
      .value("price", Task::price)
      .value("price_on_coarser_grid", Task::price_on_coarser_grid)
      .value("search", Task::search)
      .value("differentiate", Task::differentiate);

  py::classh<Copula>(module, "Copula")
      .def(py::init([](const SurvivalCurve& curves, const Array& loadings,
                       const inverse::Frailty& frailty) {
             require(curves.size() == view(loadings).size(), "every name needs a curve");
             return new Copula(curves, view(loadings), frailty);
           }),
           "curves"_a, "loadings"_a, "frailty"_a, py::keep_alive<1, 2>())
      .def("losses", exact_losses, "exposures"_a, "horizon"_a, "coarser"_a, "threads"_a)
      .def("counts", exact_counts, "horizon"_a, "threads"_a)
      .def("tail_losses", exact_tail_losses, "exposures"_a, "horizon"_a, "coarser"_a, "quantile"_a,
           "share"_a, "threads"_a)
      .def("tranches", exact_tranches, "pool"_a, "attach"_a, "detach"_a, "schedule"_a, "discount"_a,
           "task"_a, "threads"_a)
      .def("baskets", exact_baskets, "recovery"_a, "ranks"_a, "schedule"_a, "discount"_a,
           "threads"_a);

  py::classh<Sketch>(module, "Sketch")
      .def(py::init([](const SurvivalCurve& curves, const Exposures& pool, const Array& attach,
                       const Array& detach, const CdsSchedule& schedule,
                       const DiscountCurve& discount) {
             require(curves.size() == pool.names(), "every name needs a curve");
             require_same_size(attach, detach);
             return Sketch(curves, pool, view(attach), view(detach), schedule, discount);
           }),
           "curves"_a, "pool"_a, "attach"_a, "detach"_a, "schedule"_a, "discount"_a)
      .def("legs", sketch_legs, "corr"_a, "values"_a, "probabilities"_a);

  module.def("first_certain_default", first_certain_default, "curves"_a, "horizon"_a);
}

}  // namespace firstpassage::bindings
