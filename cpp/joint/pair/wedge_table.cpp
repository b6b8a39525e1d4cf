#include "joint/pair/wedge_table.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

namespace firstpassage::joint {

// The form for small x is off by terms in x^nu and x^2.
WedgeTable::WedgeTable(Opening opening, Bearing start)
    : kernel_(opening, start),
      lowest_(std::ldexp(1.0, int(first_exponent / std::min(kernel_.nu(), 2.0)))) {}

WedgeTable::~WedgeTable() {
  for (const auto& octave : octaves_) delete octave.load();
}

double WedgeTable::log_clear(double x) const {
  const double inside = std::fmin(std::fmax(x, lowest_), highest);
  const double value = octave_of(inside)(inside);
  if (x >= lowest_) return value;
  return value + power() * std::log(std::max(x, smallest_normal) / lowest_) +
         tilt() * (x - lowest_);
}

const ChebyshevPanel& WedgeTable::fit(int exponent) const {
  const double low = std::ldexp(1.0, exponent);
  ChebyshevPanel::Samples values = ChebyshevPanel::nodes(low, 2 * low);
  for (double& value : values) value = kernel_.log_clear(value);
  auto series = std::make_unique<const ChebyshevPanel>(low, 2 * low, values);
  const ChebyshevPanel* earlier = nullptr;
  const bool first =
      octaves_[exponent - first_exponent].compare_exchange_strong(earlier, series.get());
  return first ? *series.release() : *earlier;
}

}  // namespace firstpassage::joint
