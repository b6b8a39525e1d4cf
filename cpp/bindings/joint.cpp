#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_joint(py::module_) {}

}  // namespace firstpassage::bindings
