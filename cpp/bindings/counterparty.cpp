#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_counterparty(py::module_) {}

}  // namespace firstpassage::bindings
