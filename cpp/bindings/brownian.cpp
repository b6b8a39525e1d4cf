#include "bindings/bindings.hpp"
#include "brownian/hitting_law.hpp"
#include "brownian/paths.hpp"
#include "brownian/random_drift.hpp"

namespace firstpassage::bindings {
namespace {

SharedLaw brownian_law(const Values& drift, const Values& sigma, const Values& start,
                       const Values& barrier) {
  require_same_size(drift, sigma, start, barrier);
  return std::make_shared<brownian::HittingLaw>(drift, sigma, start, barrier);
}

SharedLaw random_drift_law(const Values& drift, const Values& sigma, const Values& start,
                           const Values& barrier, const Values& drift_sd) {
  require_same_size(drift, sigma, start, barrier, drift_sd);
  return std::make_shared<brownian::RandomDriftLaw>(drift, sigma, start, barrier, drift_sd);
}

Array brownian_paths(const Values& drift, const Values& sigma, const Values& start,
                     const Values& times, std::uint64_t seed, int threads) {
  require_same_size(drift, sigma, start);
  require(!times.empty(), "there must be a time");
  return compute_array({start.size(), times.size()}, [&](auto out) {
    brownian::sample_paths(drift, sigma, start, times, Seed{seed}, out, threads);
  });
}

}  // namespace

void register_brownian(py::module_ module) {
  module.def("hitting_law", positional<brownian_law>);
  module.def("random_drift_law", positional<random_drift_law>);
  module.def("paths", positional<brownian_paths>);
}

}  // namespace firstpassage::bindings
