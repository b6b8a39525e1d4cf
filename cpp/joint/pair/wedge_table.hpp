#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "joint/pair/wedge.hpp"
#include "math/chebyshev_series.hpp"

namespace firstpassage::joint {

/// The wedge kernel's log A(x) to 1e-13, from one polynomial for each octave of x.
///
/// An octave is fitted when it is first needed. Threads may race to do so: they get the same fit.
class WedgeTable {
 public:
  WedgeTable(Opening opening, Bearing start);
  WedgeTable(const WedgeTable&) = delete;
  WedgeTable& operator=(const WedgeTable&) = delete;
  ~WedgeTable();

  const WedgeKernel& kernel() const { return kernel_; }
  double log_clear(double x) const;

  /// Below `lowest()`, log A(x) = log A(lowest) + power log(x / lowest) + tilt (x - lowest).
  /// Above `highest`, A is constant.
  double lowest() const { return lowest_; }
  double power() const { return kernel_.nu() - 1; }
  double tilt() const { return -kernel_.cos_bearing(); }
  static constexpr double highest = 0x1p399;

  /// The polynomial for the octave of x. Its reduced variable is 2 m - 3, for the significand m.
  const ChebyshevPanel& octave_of(double x) const {
    const int exponent = int(std::bit_cast<std::uint64_t>(x) >> 52) - 1023;
    const ChebyshevPanel* series =
        octaves_[exponent - first_exponent].load(std::memory_order_acquire);
    return series ? *series : fit(exponent);
  }

 private:
  static constexpr int first_exponent = -44, last_exponent = 399;

  const ChebyshevPanel& fit(int exponent) const;

  WedgeKernel kernel_;
  double lowest_;
  mutable std::array<std::atomic<const ChebyshevPanel*>, last_exponent - first_exponent + 1>
      octaves_{};
};

}  // namespace firstpassage::joint
