#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace firstpassage::bindings;
  register_runtime(module.def_submodule("runtime"));
  register_math(module.def_submodule("math"));
  register_law(module.def_submodule("law"));
  register_brownian(module.def_submodule("brownian"));
  register_ou(module.def_submodule("ou"));
  register_filter(module.def_submodule("filter"));
  register_levy(module.def_submodule("levy"));
  register_exits(module.def_submodule("exits"));
  register_sampling(module.def_submodule("sampling"));
  register_joint(module.def_submodule("joint"));
  register_curves(module.def_submodule("curves"));
  register_inverse(module.def_submodule("inverse"));
  register_portfolio(module.def_submodule("portfolio"));
  register_tally(module.def_submodule("tally"));
  register_exact(module.def_submodule("exact"));
  register_counterparty(module.def_submodule("counterparty"));
}
