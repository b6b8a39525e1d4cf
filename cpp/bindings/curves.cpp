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

/// The number of values that each curve has.
std::size_t row_length(const Values& times, const Values& values) {
  const std::size_t length = rows_and_columns(values).second;
  require(length > 0 && (times.size() == length || times.size() == values.size()),
          "curves need one row of times, or one each");
  return length;
}

credit::Quotes to_quotes(Quotation quotation, Day day, const Values& maturities,
                         const Values& values, const Values& coupons, const Values& recovery) {
  require_maturities(maturities, row_length(maturities, values));
  require(recovery.size() == rows_and_columns(values).first, "curves need a recovery each");
  require(quotation == Quotation::par || coupons.size() == values.size(),
          "quotes need a coupon each");
  return {quotation, to_date(day), maturities, values, coupons, recovery};
}

py::tuple bootstrap_curves(Quotation quotation, Day day, const Values& maturities,
                           const Values& values, const Values& coupons, const Values& recovery,
                           const credit::DiscountCurve& discount, int threads) {
  const auto quotes = to_quotes(quotation, day, maturities, values, coupons, recovery);
  std::vector<credit::InfeasibleQuote> refused;
  const Array hazards = compute_array(
      values.shape, [&](auto out) { refused = bootstrap(quotes, discount, out, threads); });
  py::list refusals;
  for (const auto& [curve, tenor, bound, is_pinned] : refused) {
    refusals.append(py::make_tuple(curve, tenor, bound, is_pinned));
  }
  return py::make_tuple(hazards, refusals);
}

Array convert_upfronts(Day day, const Values& maturities, const Values& upfronts,
                       const Values& coupons, const Values& recovery,
                       const credit::DiscountCurve& discount, int threads) {
  const auto quotes = to_quotes(Quotation::upfront, day, maturities, upfronts, coupons, recovery);
  return compute_array(upfronts.shape,
                       [&](auto out) { conventional_spreads(quotes, discount, out, threads); });
}

py::tuple price_legs(const Law& law, Day day, const Values& maturities,
                     const credit::DiscountCurve& discount, int threads) {
  require_maturities(maturities, maturities.size());
  Array annuity({law.size(), maturities.size()});
  const Array protection =
      compute_array({law.size(), maturities.size()}, [&, into = mutable_view(annuity)](auto out) {
        cds_legs(law, maturities, to_date(day), discount, out, into, threads);
      });
  return py::make_tuple(protection, annuity);
}

credit::SurvivalCurve make_curve(const Values& times, const Values& rates) {
  return {row_length(times, rates), times.to_vector(), rates.to_vector()};
}

credit::DiscountCurve make_discount(const Values& times, const Values& zero_rates) {
  require_same_size(times, zero_rates);
  require(!times.empty(), "a zero curve needs a rate");
  return {times, zero_rates};
}

CdsSchedule make_schedule(double maturity, Day day) {
  require_maturities({&maturity, 1}, 1);
  return CdsSchedule(maturity, to_date(day));
}

int days_to_maturity(int day, int months) {
  const credit::Date trade = *to_date(day);
  return (credit::standard_maturity(trade, std::chrono::months(months)) - trade).count();
}

}  // namespace

void register_curves(py::module_ module) {
  Class<credit::SurvivalCurve, Law>(module, "SurvivalCurve").def(py::init(&positional<make_curve>));
  Class<credit::DiscountCurve>(module, "DiscountCurve").def(py::init(&positional<make_discount>));
  Class<CdsSchedule>(module, "CdsSchedule")
      .def(py::init(&positional<make_schedule>))
      .def_property_readonly("maturity", &CdsSchedule::maturity)
      .def_property_readonly("horizon", &CdsSchedule::horizon)
      .def_property_readonly("knot", &CdsSchedule::knot);

  py::native_enum<Quotation>(module, "Quotation", "enum.IntEnum")
      .value("par", Quotation::par)
      .value("conventional", Quotation::conventional)
      .value("upfront", Quotation::upfront)
      .finalize();

  module.def("days_to_maturity", positional<days_to_maturity>);
  module.def("bootstrap", positional<bootstrap_curves>);
  module.def("conventional_spreads", positional<convert_upfronts>);
  module.def("cds_legs", positional<price_legs>);
}

}  // namespace firstpassage::bindings
