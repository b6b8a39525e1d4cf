#pragma once

#include <cstddef>
#include <memory>

namespace firstpassage {

/// A parameter with one value for each case, or one for all. It shares its owner's memory, since
/// copying a million trials would cost as much as their likelihood.
struct Column {
  std::shared_ptr<const double> values;
  bool varies;

  double operator[](std::size_t which) const { return values.get()[varies ? which : 0]; }
};

}  // namespace firstpassage
