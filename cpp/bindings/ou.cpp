#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_ou(py::module_) {}

}  // namespace firstpassage::bindings
