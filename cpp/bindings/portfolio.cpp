#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_portfolio(py::module_) {}

}  // namespace firstpassage::bindings
