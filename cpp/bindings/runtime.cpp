#include "bindings/bindings.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/random.hpp"

namespace firstpassage::bindings {
namespace {

void set_python_error(const char* type, const std::exception& error) {
  py::set_error(py::module_::import("firstpassage._base._errors").attr(type), error.what());
}

void translate_errors(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    set_python_error("InputError", error);
  } catch (const ConvergenceError& error) {
    set_python_error("ConvergenceError", error);
  }
}

void raise_pending_signal() {
  with_gil([] {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
}

template <auto fill>
Array random_sequence(std::uint64_t seed, std::uint64_t first, py::ssize_t count) {
  return compute_array({count}, [&](std::span<double> out) { fill(Seed{seed}, first, out); });
}

}  // namespace

void register_runtime(py::module_ module) {
  py::register_local_exception_translator(translate_errors);
  set_interrupt_hook(raise_pending_signal);

  py::native_enum<simd::Isa>(module, "Isa", "enum.IntEnum")
      .value("baseline", simd::Isa::baseline)
      .value("avx2", simd::Isa::avx2)
      .value("avx512", simd::Isa::avx512)
      .finalize();
  module.def("widest_isa", positional<simd::widest_isa>);
  module.def("active_isa", positional<simd::active_isa>);
  module.def("set_active_isa", simd::set_active_isa);

  module.def("random_bits", [](std::uint64_t seed, std::uint64_t index, std::uint64_t position) {
    return random_bits(Seed{seed}, index, position);
  });
  module.def("uniforms", positional<random_sequence<fill_uniform>>);
  module.def("normals", positional<random_sequence<fill_normal>>);
}

}  // namespace firstpassage::bindings
