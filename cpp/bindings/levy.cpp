#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_levy(py::module_) {}

}  // namespace firstpassage::bindings
