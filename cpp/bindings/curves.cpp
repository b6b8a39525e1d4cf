#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_curves(py::module_) {}

}  // namespace firstpassage::bindings
