#pragma once

// The method of images for a linear drift, over a short time t.
//
// Measure the distances x (from) and y (to) from one end in units of sigma sqrt(t / 2), and time in
// units of t. With T = kappa t, and m the travel in that time at the end's inward drift, the
// generator is u'' + (m - T x) u'. Girsanov's factor turns it into u'' - W u, up to a constant,
// with
//
//   W(x) = -m T x / 2 + T^2 x^2 / 4,
//
// and a wall into the condition u' = m u / 2. For large q, the solution of u'' = (q^2 + W) u that
// decays has the Liouville-Green series exp(-q x) A(x, q), where A is the sum of A_n(x) / q^n and
//
//   A_0 = 1,   A_(n+1)' = (A_n'' - W A_n) / 2,   A_(n+1)(0) = 0.
//
// The one that grows has -q for q. With D(q) = 1 - A'(0, q) / q, the end adds to the free Green
// function the image
//
//   exp(-q (x + y)) / (2 q) * A(x, q) A(y, q) * 2 R / (D(q) + D(-q)),
//   R = -1 at a barrier,   R = (D(-q) - m / (2 q)) / (D(q) + m / (2 q)) at a wall.
//
// Each power of 1 / q inverts to a repeated integral of erfc. Relative to the first they are
//
//   H_0 = 1,   H_1 = sqrt(pi) erfcx(u / 2),   n H_(n+1) = 2 H_(n-1) - u H_n,   u = x + y.
//
// Divided by the free density (Mehler's formula), the image is exp(-x y + small terms) times a sum
// of the H_n. For T = 0 at a barrier the sum is -1: the chance that a Brownian bridge touches it.

#include <array>
#include <vector>

namespace firstpassage::survivors {

class ImageSeries {
 public:
  static constexpr std::size_t max_terms = 28;
  /// Coefficients of the powers of 1 / q.
  using Terms = std::array<double, max_terms>;

  /// `travel` and `decay` are m and T.
  ImageSeries(double travel, double decay, bool is_wall);

  /// Into how many equal steps a time must be cut for `max_terms` to reach rounding in each.
  static double steps_needed(double travel, double decay, bool is_wall);

  std::size_t size() const { return size_; }

  static constexpr std::size_t degree(std::size_t n) { return 3 * n; }
  /// Of x^k in A_n.
  double coefficient(std::size_t n, std::size_t k) const { return powers_[k][n]; }

  /// The factors of the image that do not depend on x.
  Terms at_target(double y) const;

  /// The small terms of the exponent.
  template <class T>
  [[gnu::always_inline]] T exponent(T x, double y) const {
    const T sum = x + y, difference = x - y;
    return constant_ + sum * (per_sum_ + per_square_sum_ * sum) +
           per_square_difference_ * difference * difference;
  }

 private:
  std::size_t size_;
  std::vector<Terms> powers_;
  Terms reflection_;
  double constant_, per_sum_, per_square_sum_, per_square_difference_;
};

}  // namespace firstpassage::survivors
