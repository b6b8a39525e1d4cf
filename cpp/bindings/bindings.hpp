#pragma once

// Arrays on their way in and out, and the checks that all bindings share.

#include <pybind11/native_enum.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <span>
#include <vector>

#include "bindings/gil.hpp"
#include "bindings/positional.hpp"
#include "laws/law.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {

template <class T>
using ArrayOf = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

/// An array from Python, as a span that keeps it alive. Copy it only while holding the GIL.
template <class T>
struct Input : std::span<const T> {
  explicit Input(py::handle source) {
    ArrayOf<T> array(py::reinterpret_borrow<py::object>(source));
    std::span<const T>::operator=({array.data(), std::size_t(array.size())});
    shape = {array.shape(), std::size_t(array.ndim())};
    owner = std::move(array);
  }

  std::vector<T> to_vector() const { return {this->begin(), this->end()}; }

  std::span<const py::ssize_t> shape;
  py::object owner;
};

using Values = Input<double>;
using Cases = Input<Case>;
using Integers = Input<std::int64_t>;
using SharedLaw = std::shared_ptr<const Law>;

/// Python and the core share every object, so a function returns one by value or by `shared_ptr`.
template <class T, class... Bases>
using Class = py::class_<T, Bases..., std::shared_ptr<T>>;

template <class T>
ArrayOf<T> to_array(std::span<const T> values) {
  return ArrayOf<T>(py::ssize_t(values.size()), values.data());
}

template <class T>
ArrayOf<T> to_array(const std::vector<T>& values) {
  return to_array(std::span(values));
}

template <class T>
std::span<T> mutable_view(ArrayOf<T>& array) {
  return {array.mutable_data(), std::size_t(array.size())};
}

/// Python validates values. The bindings check only what memory safety rests on.
inline void require(bool condition, const char* what) {
  if (!condition) throw InputError(what);
}

void require_same_size(const auto& first, const auto&... others) {
  require(((others.size() == first.size()) && ...), "the arrays must have the same size");
}

template <class T>
void require_below(std::size_t count, const Input<T>& positions) {
  for (const T position : positions) require(std::size_t(position) < count, "no such position");
}

inline std::pair<std::size_t, std::size_t> rows_and_columns(const Values& table) {
  require(table.shape.size() == 2, "a table must have rows and columns");
  return {table.shape[0], table.shape[1]};
}

/// Fills `out` with what a Python function returned.
inline void copy_result(py::handle result, std::span<double> out) {
  const Values values(result);
  require_same_size(values, out);
  std::ranges::copy(values, out.begin());
}

/// A new array of the given shape, filled by `fill(std::span<double>)` without the GIL.
template <class Fill>
Array compute_array(py::array::ShapeContainer shape, Fill fill) {
  Array result(std::move(shape));
  const std::span<double> out = mutable_view(result);
  without_gil([&] { fill(out); });
  return result;
}

/// The same, for a `fill(begin, part)` that writes a range at a time on several threads.
Array compute_ranges(py::array::ShapeContainer shape, std::size_t grain, int threads,
                     const std::function<void(std::size_t, std::span<double>)>& fill);

/// The same, from `value(i)` at each position.
Array compute_each(py::array::ShapeContainer shape, std::size_t grain, int threads,
                   const std::function<double(std::size_t)>& value);

}  // namespace firstpassage::bindings
