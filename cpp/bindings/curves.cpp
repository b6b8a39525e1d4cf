#include <pybind11/native_enum.h>

#include "bindings/bindings.hpp"
#include "credit/curves/cds_bootstrap.hpp"
#include "credit/curves/cds_pricing.hpp"
#include "credit/curves/cds_schedule.hpp"
#include "credit/curves/survival_curve.hpp"

namespace firstpassage::bindings {
namespace {

using credit::CdsSchedule;
using credit::Quotation;
/// A valuation date, in days since 1970, or none for the year-fraction contract.
using Day = std::optional<int>;

constexpr double longest_maturity = 2000;
constexpr int latest_day = 3'000'000;

std::optional<credit::Date> to_date(Day day) {
  if (!day) return {};
  require(-latest_day < *day && *day < latest_day, "the date is beyond the calendar");
  return credit::Date(std::chrono::days(*day));
}

/// In rows of so many.
void require_maturities(std::span<const double> maturities, std::size_t columns) {
  for (std::size_t i = 0; i < maturities.size(); ++i) {
    const double before = i % columns ? maturities[i - 1] : 0;
    require(before < maturities[i] && maturities[i] <= longest_maturity,
            "maturities must be positive, ascending and at most 2000 years");
  }
}

void require_curve_rows(const Array& times, const Array& values) {
  require(values.ndim() == 2 && values.shape(1) > 0, "curves need a row of values each");
  require(times.size() == values.shape(1) || times.size() == values.size(),
          "curves need one row of times, or one each");
}

credit::Quotes to_quotes(Quotation quotation, Day day, const Array& maturities, const Array& values,
                         const std::optional<Array>& coupons, const Array& recovery) {
  require_curve_rows(maturities, values);
  require_maturities(view(maturities), values.shape(1));
  require(recovery.size() == values.shape(0), "curves need a recovery each");
  require(quotation == Quotation::par || (coupons && coupons->size() == values.size()),
          "quotes need a coupon each");
  const auto each_coupon = coupons ? view(*coupons) : std::span<const double>();
  return {quotation, to_date(day), view(maturities), view(values), each_coupon, view(recovery)};
}

py::tuple bootstrap_curves(Quotation quotation, Day day, const Array& maturities,
                           const Array& values, const std::optional<Array>& coupons,
                           const Array& recovery, const credit::DiscountCurve& discount,
                           int threads) {
  const auto quotes = to_quotes(quotation, day, maturities, values, coupons, recovery);
  std::vector<credit::InfeasibleQuote> refused;
  const Array hazards = compute_array(
      shape_of(values), [&](auto out) { refused = bootstrap(quotes, discount, out, threads); });
  py::list refusals;
  for (const auto& [curve, tenor, bound, is_pinned] : refused) {
    refusals.append(py::make_tuple(curve, tenor, bound, is_pinned));
  }
  return py::make_tuple(hazards, refusals);
}

Array convert_upfronts(Day day, const Array& maturities, const Array& upfronts,
                       const Array& coupons, const Array& recovery,
                       const credit::DiscountCurve& discount, int threads) {
  const auto quotes = to_quotes(Quotation::upfront, day, maturities, upfronts, coupons, recovery);
  return compute_array(shape_of(upfronts),
                       [&](auto out) { conventional_spreads(quotes, discount, out, threads); });
}

py::tuple price_legs(const Law& law, Day day, const Array& maturities,
                     const credit::DiscountCurve& discount, int threads) {
  require_maturities(view(maturities), maturities.size());
  Array annuity({py::ssize_t(law.size()), maturities.size()});
  const Array protection =
      compute_array(shape_of(annuity), [&, into = mutable_view(annuity)](auto out) {
        cds_legs(law, view(maturities), to_date(day), discount, out, into, threads);
      });
  return py::make_tuple(protection, annuity);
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

  py::classh<CdsSchedule>(module, "CdsSchedule")
      .def(py::init([](double maturity, Day day) {
             require_maturities({&maturity, 1}, 1);
             return CdsSchedule(maturity, to_date(day));
           }),
           "maturity"_a, "day"_a)
      .def_property_readonly("maturity", &CdsSchedule::maturity)
      .def_property_readonly("horizon", &CdsSchedule::horizon)
      .def_property_readonly("knot", &CdsSchedule::knot);

  py::native_enum<Quotation>(module, "Quotation", "enum.IntEnum")
      .value("par", Quotation::par)
      .value("conventional", Quotation::conventional)
      .value("upfront", Quotation::upfront)
      .finalize();

  module.def(
      "days_to_maturity",
      [](int day, int months) {
        const credit::Date trade = *to_date(day);
        return (credit::standard_maturity(trade, std::chrono::months(months)) - trade).count();
      },
      "day"_a, "months"_a);
  module.def("bootstrap", bootstrap_curves, "quotation"_a, "day"_a, "maturities"_a, "values"_a,
             "coupons"_a, "recovery"_a, "discount"_a, "threads"_a);
  module.def("conventional_spreads", convert_upfronts, "day"_a, "maturities"_a, "upfronts"_a,
             "coupons"_a, "recovery"_a, "discount"_a, "threads"_a);
  module.def("cds_legs", price_legs, "law"_a, "day"_a, "maturities"_a, "discount"_a, "threads"_a);
}

}  // namespace firstpassage::bindings
