#include "bindings/bindings.hpp"
#include "credit/curves/cds_bootstrap.hpp"
#include "credit/curves/cds_pricing.hpp"
#include "credit/curves/survival_curve.hpp"

namespace firstpassage::bindings {
namespace {

void require_curve_rows(const Array& times, const Array& values) {
  require(values.ndim() == 2 && values.shape(1) > 0, "curves need a row of values each");
  require(times.size() == values.shape(1) || times.size() == values.size(),
          "curves need one row of times, or one each");
}

py::tuple bootstrap_curves(const Array& tenors, const Array& spreads, const Array& recovery,
                           const credit::DiscountCurve& discount, int threads) {
  require_curve_rows(tenors, spreads);
  require(recovery.size() == spreads.shape(0), "curves need a recovery each");
  std::vector<credit::InfeasibleQuote> refused;
  const Array hazards = compute_array(shape_of(spreads), [&](auto out) {
    refused = bootstrap(view(tenors), view(spreads), view(recovery), discount, out, threads);
  });
  py::list refusals;
  for (const auto& [curve, tenor, bound] : refused) {
    refusals.append(py::make_tuple(curve, tenor, bound));
  }
  return py::make_tuple(hazards, refusals);
}

Array price_curves(const Law& law, const Array& tenors, const credit::DiscountCurve& discount,
                   int threads) {
  return compute_array({py::ssize_t(law.size()), tenors.size()},
                       [&](auto out) { par_spreads(law, view(tenors), discount, out, threads); });
}

}  // namespace

void register_curves(py::module_ module) {
  py::classh<credit::SurvivalCurve, Law>(module, "SurvivalCurve")
      .def(py::init([](const Array& times, const Array& rates) {
             require_curve_rows(times, rates);
             return credit::SurvivalCurve(rates.shape(1), to_vector(times), to_vector(rates));
           }),
           "times"_a, "rates"_a);

  py::classh<credit::DiscountCurve>(module, "DiscountCurve")
      .def(py::init([](const Array& times, const Array& zero_rates) {
             require_same_size(times, zero_rates);
             require(times.size() > 0, "a zero curve needs a rate");
             return credit::DiscountCurve(view(times), view(zero_rates));
           }),
           "times"_a, "zero_rates"_a);

  module.def("bootstrap", bootstrap_curves, "tenors"_a, "spreads"_a, "recovery"_a, "discount"_a,
             "threads"_a);
  module.def("par_spreads", price_curves, "law"_a, "tenors"_a, "discount"_a, "threads"_a);
}

}  // namespace firstpassage::bindings
