#include "bindings/bindings.hpp"
#include "credit/counterparty/driver.hpp"
#include "credit/counterparty/trades.hpp"
#include "credit/curves/discount_curve.hpp"

namespace firstpassage::bindings {
namespace {

credit::Trades make_trades(std::shared_ptr<const levy::Processes> drivers,
                           std::shared_ptr<const levy::Processes> noises, SharedLaw curves,
                           const Cases& cases, const Values& terms) {
  constexpr std::size_t case_columns = 3, term_columns = 6;
  const std::size_t count = cases.size() / case_columns;
  require(terms.size() == count * term_columns, "each trade needs a row of terms");
  std::vector<credit::Trade> trades(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Case* which = cases.data() + i * case_columns;
    const double* term = terms.data() + i * term_columns;
    require(which[0] < drivers->size() && which[1] < noises->size() && which[2] < curves->size(),
            "there is no such process or curve");
    trades[i] = {which[0], which[1], which[2], term[0],     term[1],
                 term[2],  term[3],  term[4],  term[5] != 0};
  }
  return {std::move(drivers), std::move(noises), std::move(curves), std::move(trades)};
}

/// The figures, or else the position and the reason of a failure.
py::object evaluate_trades(const credit::Trades& trades, credit::Figure figure, const Cases& cases,
                           const Values& times, int threads) {
  require_same_size(cases, times);
  require(threads > 0, "there must be a thread");
  require_below(trades.size(), cases);
  try {
    return compute_array({cases.size()},
                         [&](auto out) { trades.evaluate(figure, cases, times, out, threads); });
  } catch (const credit::TradeFailure& failure) {
    return py::make_tuple(failure.position, failure.reason);
  }
}

Array moment_ranges(const levy::Processes& processes) {
  return compute_array({processes.size(), std::size_t{2}}, [&](std::span<double> out) {
    for (Case i = 0; i < processes.size(); ++i) {
      std::tie(out[2 * i], out[2 * i + 1]) = processes.exponent(i).moment_range();
    }
  });
}

double needed_drift(const levy::Processes& processes, Case which, double decay_rate) {
  require(which < processes.size(), "there is no such process");
  return credit::drift_for_decay_rate(processes.exponent(which), decay_rate);
}

Array discount_factors(const credit::DiscountCurve& discount, const Values& times) {
  return compute_each(times.shape, times.size(), 1, [&](auto i) { return discount(times[i]); });
}

}  // namespace

void register_counterparty(py::module_ module) {
  py::native_enum<credit::Figure>(module, "Figure", "enum.IntEnum")
      .value("default_free_value", credit::Figure::default_free_value)
      .value("mean_exposure", credit::Figure::mean_exposure)
      .value("independent_exposure", credit::Figure::independent_exposure)
      .value("exposure", credit::Figure::exposure)
      .finalize();

  Class<credit::Trades>(module, "Trades")
      .def(py::init(&positional<make_trades>))
      .def("evaluate", positional<evaluate_trades>);

  module.def("moment_ranges", positional<moment_ranges>);
  module.def("needed_drift", positional<needed_drift>);
  module.def("discount_factors", positional<discount_factors>);
}

}  // namespace firstpassage::bindings
