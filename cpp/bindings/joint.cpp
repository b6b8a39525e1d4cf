#include <pybind11/native_enum.h>

#include "bindings/bindings.hpp"
#include "joint/pair/copula_correlation.hpp"
#include "joint/pair/pair_batch.hpp"
#include "joint/sampling/calendar_bridge.hpp"
#include "joint/sampling/copula_sampler.hpp"
#include "joint/sampling/euler_sampler.hpp"
#include "joint/sampling/exact_sampler.hpp"

namespace firstpassage::bindings {
namespace {

using joint::Motion, joint::PairLaw, joint::PairQuantity;
using SharedFactors = std::shared_ptr<const joint::FactorModel>;
using SharedPairLaw = std::shared_ptr<const PairLaw>;

/// From rows of distance and drift.
std::vector<Motion> to_motions(const Array& rows) {
  require(rows.ndim() == 2 && rows.shape(1) == 2, "a name is a distance and a drift");
  std::vector<Motion> names;
  for (py::ssize_t i = 0; i < rows.shape(0); ++i) names.push_back({rows.at(i, 0), rows.at(i, 1)});
  return names;
}

std::vector<Motion> to_motions(const Array& rows, const SharedFactors& factors) {
  std::vector<Motion> names = to_motions(rows);
  require(factors && names.size() == factors->names, "the loadings need a row for each name");
  return names;
}

/// The factors of the motions as they are after mirroring.
SharedFactors mirror_factors(const joint::FactorModel& factors, const Array& signs) {
  require(std::size_t(signs.size()) == factors.names, "each name needs a sign");
  auto mirrored = std::make_shared<joint::FactorModel>(factors);
  for (std::size_t k = 0; k < factors.loadings.size(); ++k) {
    mirrored->loadings[k] *= signs.data()[k / factors.factors];
  }
  return mirrored;
}

std::unique_ptr<PairLaw> make_pair_law(const Array& rows, double rho) {
  const std::vector<Motion> names = to_motions(rows);
  require(names.size() == 2, "a pair has two names");
  return std::make_unique<PairLaw>(names[0], names[1], rho);
}

Array evaluate_pair(const PairLaw& law, PairQuantity quantity, const Array& t1, const Array& t2,
                    int threads) {
  require_same_size(t1, t2);
  return compute_array(
      {t1.size()}, [&](auto out) { evaluate(law, quantity, view(t1), view(t2), out, threads); });
}

Array evaluate_pairs(const Array& rows, PairQuantity quantity, const Array& t1, const Array& t2,
                     int threads) {
  require(rows.ndim() == 2 && rows.shape(1) == 5, "a pair is two names and a correlation");
  require_same_size(t1, t2);
  std::vector<joint::Pair> pairs;
  for (const double* row = rows.data(); row != rows.data() + rows.size(); row += 5) {
    pairs.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
  }
  return compute_array({rows.shape(0), t1.size()}, [&](auto out) {
    evaluate(pairs, quantity, view(t1), view(t2), out, threads);
  });
}

Array copula_matrix(const Array& rows, const Array& correlations, int threads) {
  const std::vector<Motion> names = to_motions(rows);
  const std::size_t n = names.size();
  require(std::size_t(correlations.size()) == n * n, "the matrix needs a row for each name");
  return compute_array(
      {n, n}, [&](auto out) { copula_correlations(names, view(correlations), out, threads); });
}

joint::Sampler exact_sampler(SharedPairLaw law, double horizon) {
  require(law != nullptr, "the exact sampler needs a law");
  return without_gil([&] { return sampler_of(joint::ExactModel(law, horizon)); });
}

joint::Bridge make_bridge(SharedFactors factors, const Array& rows, double horizon,
                          std::optional<int> depth, std::optional<double> tolerance) {
  const std::vector<Motion> names = to_motions(rows, factors);
  require(depth.value_or(0) >= 0, "the depth cannot be negative");
  return calendar_bridge(factors, names, horizon, depth.value_or(default_bridge_depth(*factors)),
                         tolerance.value_or(joint::default_bridge_tolerance));
}

Array rows_given_ends(const joint::Bridge& bridge, std::uint64_t seed, std::uint64_t first,
                      const Array& ends) {
  require(ends.ndim() == 2 && std::size_t(ends.shape(0)) == bridge.factors->factors,
          "a bridge needs a row of ends for each factor");
  return compute_array({std::size_t(ends.shape(1)), bridge.names()}, [&](auto out) {
    sample_times_given_ends(bridge, Seed{seed}, first, view(ends), out);
  });
}

joint::Sampler copula_sampler(SharedFactors factors, const Array& rows, SharedPairLaw law,
                              double horizon) {
  const std::vector<Motion> names = to_motions(rows, factors);
  require(!law || names.size() == 2, "roots are picked for two names only");
  return sampler_of(joint::CopulaModel{factors, names, law, horizon});
}

joint::Sampler euler_sampler(SharedFactors factors, const Array& rows, double horizon,
                             std::uint64_t steps) {
  require(steps > 0, "there must be a step");
  return sampler_of(joint::EulerModel{factors, to_motions(rows, factors), horizon, steps});
}

}  // namespace

void register_joint(py::module_ module) {
  py::native_enum<PairQuantity>(module, "PairQuantity", "enum.IntEnum")
      .value("pdf", PairQuantity::pdf)
      .value("cdf", PairQuantity::cdf)
      .value("sf", PairQuantity::sf)
      .value("exactly_one", PairQuantity::exactly_one)
      .value("default_correlation", PairQuantity::default_correlation)
      .finalize();

  py::classh<PairLaw>(module, "PairLaw")
      .def(py::init(&make_pair_law), "names"_a, "rho"_a)
      .def("evaluate", evaluate_pair, "quantity"_a, "t1"_a, "t2"_a, "threads"_a);
  module.def("evaluate_pairs", evaluate_pairs, "pairs"_a, "quantity"_a, "t1"_a, "t2"_a,
             "threads"_a);
  module.def("copula_correlations", copula_matrix, "names"_a, "correlations"_a, "threads"_a);

  module.def("mirror_factors", mirror_factors, "factors"_a, "signs"_a);
  module.def("exact_sampler", exact_sampler, "law"_a, "horizon"_a);
  py::classh<joint::Bridge>(module, "Bridge")
      .def(py::init(&make_bridge), "factors"_a, "names"_a, "horizon"_a, "depth"_a, "tolerance"_a)
      .def("sampler", joint::sampler_of<joint::Bridge>)
      .def("times_given_ends", rows_given_ends, "seed"_a, "first"_a, "ends"_a);
  module.def("copula_sampler", copula_sampler, "factors"_a, "names"_a, "law"_a, "horizon"_a);
  module.def("euler_sampler", euler_sampler, "factors"_a, "names"_a, "horizon"_a, "steps"_a);
}

}  // namespace firstpassage::bindings
