#pragma once

#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

void register_inverse(py::module_ module);

}  // namespace firstpassage::bindings
