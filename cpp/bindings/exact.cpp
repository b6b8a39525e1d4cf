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

std::shared_ptr<Copula> make_copula(const SurvivalCurve& curves, const Values& loadings,
                                    const inverse::Frailty& frailty) {
  require_same_size(curves, loadings);
  return std::make_shared<Copula>(curves, loadings, frailty);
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

py::tuple exact_tranches(const Copula& copula, const Exposures& pool, const Values& attach,
                         const Values& detach, const CdsSchedule& schedule,
                         const DiscountCurve& discount, Task task, int threads) {
  require_curves(copula, pool.names());
  require_same_size(attach, detach);
  require(!attach.empty(), "there must be a tranche");
  const auto [protection, annuity, is_on_grid] = without_gil([&] {
    return credit::exact::tranche_values({copula, schedule, discount, threads}, pool, attach,
                                         detach, task);
  });
  return py::make_tuple(to_array(protection), to_array(annuity), is_on_grid);
}

py::tuple exact_baskets(const Copula& copula, const Values& recovery, const Values& ranks,
                        const CdsSchedule& schedule, const DiscountCurve& discount, int threads) {
  require_curves(copula, recovery.size());
  require(!ranks.empty(), "there must be a basket");
  const auto values = without_gil([&] {
    return credit::exact::basket_values({copula, schedule, discount, threads}, recovery, ranks);
  });
  return py::make_tuple(to_array(values.protection), to_array(values.annuity));
}

Sketch make_sketch(const SurvivalCurve& curves, const Exposures& pool, const Values& attach,
                   const Values& detach, const CdsSchedule& schedule,
                   const DiscountCurve& discount) {
  require(curves.size() == pool.names(), "every name needs a curve");
  require_same_size(attach, detach);
  return Sketch(curves, pool, attach, detach, schedule, discount);
}

/// Legs x parameter sets x tranches. Each set has a row of `values` and of `probabilities`.
Array sketch_legs(const Sketch& sketch, const Values& corr, const Values& values,
                  const Values& probabilities) {
  require_same_size(values, probabilities);
  const std::size_t sets = corr.size(), states = rows_and_columns(values).second;
  require(sets * states == values.size() && !values.empty(), "every correlation needs its states");
  require(std::ranges::all_of(corr, [](double x) { return 0 <= x && x < 1; }),
          "a sketch needs correlations from 0 to below 1");
  const std::size_t count = sketch.tranches();
  return compute_array({std::size_t{2}, sets, count}, [&](std::span<double> out) {
    for (std::size_t set = 0; set < sets; ++set) {
      std::vector<inverse::Frailty::Component> atoms;
      for (std::size_t k = set * states; k < (set + 1) * states; ++k) {
        atoms.push_back({probabilities[k], values[k], infinity});
      }
      sketch.legs(corr[set], inverse::Frailty(std::move(atoms)), out.subspan(set * count, count),
                  out.subspan((sets + set) * count, count));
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
  py::native_enum<Task>(module, "Task", "enum.IntEnum")
      .value("price", Task::price)
      .value("price_on_coarser_grid", Task::price_on_coarser_grid)
      .value("search", Task::search)
      .value("differentiate", Task::differentiate)
      .finalize();

  Class<Copula>(module, "Copula")
      .def(py::init(&positional<make_copula>), py::keep_alive<1, 2>())
      .def("losses", positional<exact_losses>)
      .def("counts", positional<exact_counts>)
      .def("tail_losses", positional<exact_tail_losses>)
      .def("tranches", positional<exact_tranches>)
      .def("baskets", positional<exact_baskets>);

  Class<Sketch>(module, "Sketch")
      .def(py::init(&positional<make_sketch>))
      .def("legs", positional<sketch_legs>);

  module.def("first_certain_default", positional<first_certain_default>);
}

}  // namespace firstpassage::bindings
