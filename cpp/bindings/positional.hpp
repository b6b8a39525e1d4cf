#pragma once

// pybind11 compiles a dispatcher for every signature that it is given, at half a second each.
// `positional<f>` takes `*args` and converts them itself, so all functions with one result type
// share a dispatcher. The names of the arguments are in the stubs.

#include <pybind11/pybind11.h>

#include <functional>
#include <type_traits>
#include <utility>

namespace firstpassage::bindings {

namespace py = pybind11;

/// An `Input` is made from the object. Any other type is left to pybind11.
template <class T>
decltype(auto) from_python(py::handle argument) {
  using Plain = std::remove_cvref_t<T>;
  if constexpr (requires(Plain input) { input.owner; }) {
    return Plain(argument);
  } else {
    return argument.cast<T>();
  }
}

template <auto function, class... Parameters, std::size_t... i>
auto call_with(const py::args& args, std::index_sequence<i...>) {
  if (args.size() != sizeof...(i)) throw py::type_error("the number of arguments is wrong");
  return std::invoke(function, from_python<Parameters>(PyTuple_GET_ITEM(args.ptr(), i))...);
}

template <auto function, class Result, class... Parameters>
Result call(Result (*)(Parameters...), const py::args& args) {
  return call_with<function, Parameters...>(args, std::index_sequence_for<Parameters...>());
}

template <auto method, class Result, class Self, class... Parameters>
Result call(Result (Self::*)(Parameters...) const, const py::args& args) {
  return call_with<method, const Self&, Parameters...>(
      args, std::index_sequence_for<Self, Parameters...>());
}

/// A function or a const method, for `def` or `py::init`. A `keep_alive` of its first argument
/// keeps them all.
template <auto function>
auto positional(const py::args& args) {
  return call<function>(function, args);
}

}  // namespace firstpassage::bindings
