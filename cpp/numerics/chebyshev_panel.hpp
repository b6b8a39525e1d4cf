#pragma once

#include <array>
#include <cstddef>

namespace firstpassage {

/// The polynomial through a function's values at the Chebyshev points inside an interval.
class ChebyshevPanel {
 public:
  static constexpr std::size_t order = 16;
  using Samples = std::array<double, order>;

  /// Where to sample the function, in ascending order.
  static Samples nodes(double low, double high);

  ChebyshevPanel(double low, double high, const Samples& values);

  double low() const { return low_; }
  double high() const { return high_; }

  double operator()(double x) const;

  /// An estimate of the absolute error: the size of the last coefficients.
  double error() const;

  /// Where an increasing polynomial takes this value, or the nearer end if it does not.
  double inverse(double value) const;

 private:
  double low_, high_;
  Samples coefficients_;
};

}  // namespace firstpassage
