#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <span>
#include <vector>

#include "bindings/gil.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::bindings {

namespace py = pybind11;
using namespace py::literals;

void register_runtime(py::module_ module);
void register_math(py::module_ module);
void register_law(py::module_ module);
void register_brownian(py::module_ module);
void register_ou(py::module_ module);
void register_filter(py::module_ module);
void register_levy(py::module_ module);
void register_exits(py::module_ module);
void register_sampling(py::module_ module);
void register_joint(py::module_ module);
void register_curves(py::module_ module);
void register_inverse(py::module_ module);
void register_portfolio(py::module_ module);
void register_tally(py::module_ module);
void register_exact(py::module_ module);
void register_counterparty(py::module_ module);

template <class T>
using ArrayOf = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

template <class T>
std::span<const T> view(const ArrayOf<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> mutable_view(ArrayOf<T>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const ArrayOf<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
ArrayOf<T> to_array(const std::vector<T>& values) {
  return ArrayOf<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline std::vector<py::ssize_t> shape_of(const py::array& array) {
  return {array.shape(), array.shape() + array.ndim()};
}

/// Python validates values. The bindings check only what memory safety rests on.
inline void require(bool condition, const char* what) {
  if (!condition) throw InputError(what);
}

template <class... Arrays>
void require_same_size(const py::array& first, const Arrays&... others) {
  require(((others.size() == first.size()) && ...), "the arrays must have the same size");
}

inline std::span<const std::uint64_t> cases_below(std::size_t count,
                                                  const ArrayOf<std::uint64_t>& cases) {
  const auto which = view(cases);
  require(which.empty() || std::ranges::max(which) < count, "no such parameter set");
  return which;
}

/// A new array of the given shape, filled by `fill(std::span<double>)` without the GIL.
template <class Fill>
Array compute_array(py::array::ShapeContainer shape, Fill&& fill) {
  Array result(std::move(shape));
  const std::span<double> out = mutable_view(result);
  without_gil([&] { fill(out); });
  return result;
}

}  // namespace firstpassage::bindings
