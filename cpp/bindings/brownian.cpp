#include "bindings/bindings.hpp"
#include "brownian/hitting_law.hpp"

namespace firstpassage::bindings {

void register_brownian(py::module_ module) {
  py::classh<brownian::HittingLaw, Law>(module, "HittingLaw")
      .def(py::init([](const Array& drift, const Array& sigma, const Array& start,
                       const Array& barrier) {
             require_same_size(drift, sigma, start, barrier);
             return brownian::HittingLaw(view(drift), view(sigma), view(start), view(barrier));
           }),
           "drift"_a, "sigma"_a, "start"_a, "barrier"_a);
}

}  // namespace firstpassage::bindings
