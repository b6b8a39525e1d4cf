#include "bindings/bindings.hpp"
#include "credit/portfolio/weighted_sample.hpp"

namespace firstpassage::bindings {
namespace {

using credit::Bin;
using credit::LossSample;
using credit::WeightedSample;
using Counts = ArrayOf<std::int64_t>;

std::vector<Bin> bins_of(const Array& values, const Array& weights, const Counts& strata,
                         const Counts& frequencies) {
  require_same_size(values, weights, strata, frequencies);
  return without_gil([&] {
    return credit::to_bins(view(values), view(weights), view(strata), view(frequencies));
  });
}

py::tuple merged_bins(const Array& values, const Array& weights, const Counts& strata,
                      const Counts& frequencies) {
  std::vector<Bin> bins = bins_of(values, weights, strata, frequencies);
  without_gil([&] { merge_bins(bins); });
  const auto size = std::ssize(bins);
  Array new_values(size), new_weights(size);
  Counts new_strata(size), new_frequencies(size);
  credit::from_bins(bins, mutable_view(new_values), mutable_view(new_weights),
                    mutable_view(new_strata), mutable_view(new_frequencies));
  return py::make_tuple(new_values, new_weights, new_strata, new_frequencies);
}

WeightedSample weighted_sample(const Array& values, const Array& weights, const Counts& strata,
                               const Counts& frequencies, std::size_t count) {
  require(values.size() > 0, "a sample needs a value");
  std::vector<Bin> bins = bins_of(values, weights, strata, frequencies);
  return without_gil([&] { return WeightedSample(std::move(bins), count); });
}

/// A row for each estimate.
Array estimate_table(const std::vector<credit::Estimate>& estimates) {
  static_assert(sizeof(credit::Estimate) == 2 * sizeof(double));
  return Array({estimates.size(), std::size_t{2}},
               reinterpret_cast<const double*>(estimates.data()));
}

template <class Sample, auto measure, class... Level>
std::pair<double, double> estimate(const Sample& sample, Level... q) {
  const auto [value, error] = (sample.*measure)(q...);
  return {value, error};
}

template <class Sample>
py::classh<Sample> with_measures(py::module_ module, const char* name) {
  return py::classh<Sample>(module, name)
      .def("mean", estimate<Sample, &Sample::mean>)
      .def("value_at_risk", estimate<Sample, &Sample::value_at_risk, double>, "q"_a)
      .def("expected_shortfall", estimate<Sample, &Sample::expected_shortfall, double>, "q"_a);
}

}  // namespace

void register_tally(py::module_ module) {
  module.def("merge_bins", merged_bins, "values"_a, "weights"_a, "strata"_a, "frequencies"_a);

  with_measures<LossSample>(module, "LossSample")
      .def(py::init([](const Array& losses, const Counts& frequencies) {
             require_same_size(losses, frequencies);
             require(losses.size() > 0, "a sample needs a loss");
             return LossSample(view(losses), view(frequencies));
           }),
           "losses"_a, "frequencies"_a);

  with_measures<WeightedSample>(module, "WeightedSample")
      .def(py::init(&weighted_sample), "values"_a, "weights"_a, "strata"_a, "frequencies"_a,
           "count"_a)
      .def_property_readonly("calibration", &WeightedSample::calibration)
      .def("probabilities",
           [](const WeightedSample& sample) { return estimate_table(sample.probabilities()); })
      .def(
          "exceedances",
          [](const WeightedSample& sample, const Array& amounts) {
            return estimate_table(sample.exceedances(view(amounts)));
          },
          "amounts"_a);
}

}  // namespace firstpassage::bindings
