#include "bindings/bindings.hpp"
#include "brownian/hitting_law.hpp"
#include "brownian/paths.hpp"
#include "brownian/random_drift.hpp"

namespace firstpassage::bindings {
namespace {

Array brownian_paths(const Array& drift, const Array& sigma, const Array& start, const Array& times,
                     std::uint64_t seed, int threads) {
  require_same_size(drift, sigma, start);
  require(times.size() > 0, "there must be a time");
  return compute_array({start.size(), times.size()}, [&](auto out) {
    brownian::sample_paths(view(drift), view(sigma), view(start), view(times), Seed{seed}, out,
                           threads);
  });
}

}  // namespace

void register_brownian(py::module_ module) {
  py::classh<brownian::HittingLaw, Law>(module, "HittingLaw")
      .def(py::init([](const Array& drift, const Array& sigma, const Array& start,
                       const Array& barrier) {
             require_same_size(drift, sigma, start, barrier);
             return brownian::HittingLaw(view(drift), view(sigma), view(start), view(barrier));
           }),
           "drift"_a, "sigma"_a, "start"_a, "barrier"_a);
  py::classh<brownian::RandomDriftLaw, Law>(module, "RandomDriftLaw")
      .def(py::init([](const Array& drift, const Array& sigma, const Array& start,
                       const Array& barrier, const Array& drift_sd) {
             require_same_size(drift, sigma, start, barrier, drift_sd);
             return brownian::RandomDriftLaw(view(drift), view(sigma), view(start), view(barrier),
                                             view(drift_sd));
           }),
           "drift"_a, "sigma"_a, "start"_a, "barrier"_a, "drift_sd"_a);
  module.def("paths", brownian_paths, "drift"_a, "sigma"_a, "start"_a, "times"_a, "seed"_a,
             "threads"_a);
}

}  // namespace firstpassage::bindings
