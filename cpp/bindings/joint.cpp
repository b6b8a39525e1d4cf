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
std::vector<Motion> to_motions(const Values& rows) {
  require(rows_and_columns(rows).second == 2, "a name is a distance and a drift");
  std::vector<Motion> names;
  for (std::size_t i = 0; i < rows.size(); i += 2) names.push_back({rows[i], rows[i + 1]});
  return names;
}

std::vector<Motion> to_motions(const Values& rows, const SharedFactors& factors) {
  std::vector<Motion> names = to_motions(rows);
  require(factors && names.size() == factors->names, "the loadings need a row for each name");
  return names;
}

/// The factors of the motions as they are after mirroring.
SharedFactors mirror_factors(const joint::FactorModel& factors, const Values& signs) {
  require(signs.size() == factors.names, "each name needs a sign");
  auto mirrored = std::make_shared<joint::FactorModel>(factors);
  for (std::size_t k = 0; k < factors.loadings.size(); ++k) {
    mirrored->loadings[k] *= signs[k / factors.factors];
  }
  return mirrored;
}

std::shared_ptr<PairLaw> make_pair_law(const Values& rows, double rho) {
  const std::vector<Motion> names = to_motions(rows);
  require(names.size() == 2, "a pair has two names");
  return std::make_shared<PairLaw>(names[0], names[1], rho);
}

Array evaluate_pair(const PairLaw& law, PairQuantity quantity, const Values& t1, const Values& t2,
                    int threads) {
  require_same_size(t1, t2);
  return compute_array({t1.size()},
                       [&](auto out) { evaluate(law, quantity, t1, t2, out, threads); });
}

Array evaluate_pairs(const Values& rows, PairQuantity quantity, const Values& t1, const Values& t2,
                     int threads) {
  require(rows_and_columns(rows).second == 5, "a pair is two names and a correlation");
  require_same_size(t1, t2);
  std::vector<joint::Pair> pairs;
  for (const double* row = rows.data(); row != rows.data() + rows.size(); row += 5) {
    pairs.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
  }
  return compute_array({pairs.size(), t1.size()},
                       [&](auto out) { evaluate(pairs, quantity, t1, t2, out, threads); });
}

Array copula_matrix(const Values& rows, const Values& correlations, int threads) {
  const std::vector<Motion> names = to_motions(rows);
  const std::size_t n = names.size();
  require(correlations.size() == n * n, "the matrix needs a row for each name");
  return compute_array({n, n},
                       [&](auto out) { copula_correlations(names, correlations, out, threads); });
}

joint::Sampler exact_sampler(SharedPairLaw law, double horizon) {
  require(law != nullptr, "the exact sampler needs a law");
  return without_gil([&] { return sampler_of(joint::ExactModel(law, horizon)); });
}

joint::Bridge make_bridge(SharedFactors factors, const Values& rows, double horizon,
                          std::optional<int> depth, std::optional<double> tolerance) {
  const std::vector<Motion> names = to_motions(rows, factors);
  require(depth.value_or(0) >= 0, "the depth cannot be negative");
  return calendar_bridge(factors, names, horizon, depth.value_or(default_bridge_depth(*factors)),
                         tolerance.value_or(joint::default_bridge_tolerance));
}

Array rows_given_ends(const joint::Bridge& bridge, std::uint64_t seed, std::uint64_t first,
                      const Values& ends) {
  const auto [factors, scenarios] = rows_and_columns(ends);
  require(factors == bridge.factors->factors, "a bridge needs a row of ends for each factor");
  return compute_array({scenarios, bridge.names()}, [&](auto out) {
    sample_times_given_ends(bridge, Seed{seed}, first, ends, out);
  });
}

joint::Sampler copula_sampler(SharedFactors factors, const Values& rows, SharedPairLaw law,
                              double horizon) {
  const std::vector<Motion> names = to_motions(rows, factors);
  require(!law || names.size() == 2, "roots are picked for two names only");
  return sampler_of(joint::CopulaModel{factors, names, law, horizon});
}

joint::Sampler euler_sampler(SharedFactors factors, const Values& rows, double horizon,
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

  Class<PairLaw>(module, "PairLaw")
      .def(py::init(&positional<make_pair_law>))
      .def("evaluate", positional<evaluate_pair>);
  module.def("evaluate_pairs", positional<evaluate_pairs>);
  module.def("copula_correlations", positional<copula_matrix>);

  module.def("mirror_factors", positional<mirror_factors>);
  module.def("exact_sampler", positional<exact_sampler>);
  Class<joint::Bridge>(module, "Bridge")
      .def(py::init(&positional<make_bridge>))
      .def("sampler", positional<joint::sampler_of<joint::Bridge>>)
      .def("times_given_ends", positional<rows_given_ends>);
  module.def("copula_sampler", positional<copula_sampler>);
  module.def("euler_sampler", positional<euler_sampler>);
}

}  // namespace firstpassage::bindings
