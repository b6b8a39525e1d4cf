#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace firstpassage {

/// An array with any strides (zero where it is broadcast), read in row-major order.
template <class T>
class Strided {
 public:
  struct Axis {
    std::size_t length;
    std::ptrdiff_t stride;  ///< in elements
  };

  Strided(const T* data, std::span<const Axis> axes) : data_(data), axes_{{1, 1}} {
    for (const Axis& axis : axes) {
      if (axis.length == 1) continue;
      Axis& last = axes_.back();
      if (last.length == 1 || last.stride == axis.stride * std::ptrdiff_t(axis.length)) {
        last = {last.length * axis.length, axis.stride};
      } else {
        axes_.push_back(axis);
      }
    }
  }

  /// Elements [begin, end), in place where they are contiguous and otherwise in `buffer`,
  /// which must serve this array alone.
  std::span<const T> read(std::size_t begin, std::size_t end, std::vector<T>& buffer) const {
    const auto [length, stride] = axes_.back();
    if (axes_.size() == 1 && stride == 1) return {data_ + begin, data_ + end};
    if (axes_.size() == 1 && stride == 0) {
      if (buffer.size() < end - begin) buffer.assign(end - begin, *data_);
      return {buffer.data(), end - begin};
    }
    buffer.resize(end - begin);
    for (std::size_t position = begin; position < end;) {
      const std::size_t run = std::min(length - position % length, end - position);
      const T* source = data_ + offset(position);
      T* target = buffer.data() + (position - begin);
      if (stride == 0) {
        std::fill_n(target, run, *source);
      } else {
        for (std::size_t i = 0; i < run; ++i) target[i] = source[std::ptrdiff_t(i) * stride];
      }
      position += run;
    }
    return buffer;
  }

 private:
  std::ptrdiff_t offset(std::size_t position) const {
    std::ptrdiff_t total = 0;
    for (auto axis = axes_.rbegin(); axis != axes_.rend(); ++axis) {
      total += std::ptrdiff_t(position % axis->length) * axis->stride;
      position /= axis->length;
    }
    return total;
  }

  const T* data_;
  std::vector<Axis> axes_;
};

}  // namespace firstpassage
