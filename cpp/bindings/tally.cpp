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
  std::vector<Bin> bins(values.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    bins[i] = {values.data()[i], weights.data()[i], strata.data()[i], frequencies.data()[i]};
  }
  return bins;
}

py::tuple merged_bins(const Array& values, const Array& weights, const Counts& strata,
                      const Counts& frequencies) {
  std::vector<Bin> bins = bins_of(values, weights, strata, frequencies);
  without_gil([&] { merge_bins(bins); });
  const auto column = [&]<class T>(T Bin::* field) {
    ArrayOf<T> array(std::ssize(bins));
    std::ranges::transform(bins, array.mutable_data(), field);
    return array;
  };
  return py::make_tuple(column(&Bin::value), column(&Bin::weight), column(&Bin::stratum),
                        column(&Bin::frequency));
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
