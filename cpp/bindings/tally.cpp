#include "bindings/bindings.hpp"
#include "credit/portfolio/weighted_sample.hpp"

namespace firstpassage::bindings {
namespace {

using credit::Bin;
using credit::LossSample;
using credit::WeightedSample;

std::vector<Bin> bins_of(const Values& values, const Values& weights, const Integers& strata,
                         const Integers& frequencies) {
  require_same_size(values, weights, strata, frequencies);
  std::vector<Bin> bins(values.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    bins[i] = {values[i], weights[i], strata[i], frequencies[i]};
  }
  return bins;
}

py::tuple merged_bins(const Values& values, const Values& weights, const Integers& strata,
                      const Integers& frequencies) {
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

LossSample loss_sample(const Values& losses, const Integers& frequencies) {
  require_same_size(losses, frequencies);
  require(!losses.empty(), "a sample needs a loss");
  return LossSample(losses, frequencies);
}

WeightedSample weighted_sample(const Values& values, const Values& weights, const Integers& strata,
                               const Integers& frequencies, std::size_t count) {
  require(!values.empty(), "a sample needs a value");
  std::vector<Bin> bins = bins_of(values, weights, strata, frequencies);
  return without_gil([&] { return WeightedSample(std::move(bins), count); });
}

/// A row for each estimate.
Array estimate_table(const std::vector<credit::Estimate>& estimates) {
  static_assert(sizeof(credit::Estimate) == 2 * sizeof(double));
  return Array({estimates.size(), std::size_t{2}},
               reinterpret_cast<const double*>(estimates.data()));
}

Array probability_table(const WeightedSample& sample) {
  return estimate_table(sample.probabilities());
}

Array exceedance_table(const WeightedSample& sample, const Values& amounts) {
  return estimate_table(sample.exceedances(amounts));
}

template <class Sample, auto measure, class... Level>
std::pair<double, double> estimate(const Sample& sample, Level... q) {
  const auto [value, error] = (sample.*measure)(q...);
  return {value, error};
}

template <class Sample>
Class<Sample> with_measures(py::module_ module, const char* name) {
  return Class<Sample>(module, name)
      .def("mean", positional<estimate<Sample, &Sample::mean>>)
      .def("value_at_risk", positional<estimate<Sample, &Sample::value_at_risk, double>>)
      .def("expected_shortfall", positional<estimate<Sample, &Sample::expected_shortfall, double>>);
}

}  // namespace

void register_tally(py::module_ module) {
  module.def("merge_bins", positional<merged_bins>);

  with_measures<LossSample>(module, "LossSample").def(py::init(&positional<loss_sample>));
  with_measures<WeightedSample>(module, "WeightedSample")
      .def(py::init(&positional<weighted_sample>))
      .def_property_readonly("calibration", &WeightedSample::calibration)
      .def("probabilities", positional<probability_table>)
      .def("exceedances", positional<exceedance_table>);
}

}  // namespace firstpassage::bindings
