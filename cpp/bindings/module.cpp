#include "bindings/bindings.hpp"

namespace firstpassage::bindings {

Array compute_ranges(py::array::ShapeContainer shape, std::size_t grain, int threads,
                     const std::function<void(std::size_t, std::span<double>)>& fill) {
  return compute_array(std::move(shape), [&](std::span<double> out) {
    parallel_for(out.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
      fill(begin, out.subspan(begin, end - begin));
    });
  });
}

Array compute_each(py::array::ShapeContainer shape, std::size_t grain, int threads,
                   const std::function<double(std::size_t)>& value) {
  return compute_ranges(std::move(shape), grain, threads, [&](std::size_t i, auto part) {
    for (double& result : part) result = value(i++);
  });
}

// Each is defined in the file of its name.
using Register = void(py::module_);
Register register_runtime, register_math, register_law, register_brownian, register_ou,
    register_filter, register_levy, register_exits, register_sampling, register_joint,
    register_curves, register_inverse, register_portfolio, register_tally, register_exact,
    register_counterparty;

}  // namespace firstpassage::bindings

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
