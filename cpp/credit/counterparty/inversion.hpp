#pragma once

// The inverse, at one time S, of a transform of transform.hpp.
//
// As in math/bromwich.hpp, it is a faded sum along a line Re q = c. But the function is complex, so
// both halves of the line count, and the midpoint rule keeps the nodes off the real axis, where
// roots can collide. With q[k] = c + i (k + 1/2) h,
//
//   g(S) = (h / 2 pi) sum over all k of G(q[k]) exp(q[k] S),
//
// plus copies of g that lie 2 pi / h later and are damped by c.
//
// Where G varies slowly along the line, the turning of exp(q S) cancels it. So only the segments of
// the line beside a singularity add to the sum, provided that each is faded in and out smoothly.
// One lies about the real axis. For a complex u, G also has poles at psi(u + a rate of the start),
// and `MomentTransform` may add one. With little noise they lie far up or down the line, and then
// get a segment of their own, so the cost does not grow with Im u. The segments are widened
// until two sums agree, and their difference is the error of fading.

#include <map>

#include "credit/counterparty/fourier.hpp"
#include "credit/counterparty/transform.hpp"

namespace firstpassage::credit {

/// `fine` takes four times the nodes and loses 1 digit to rounding where `quick` loses 3.
enum class Precision { quick, fine };

/// How far to the right of such an edge a transform is an average over times of the order of
/// `time`.
inline double bounding_gap(double edge, double time) {
  constexpr double least_share = 1e-12;  // of the edge, so that rounding does not close the gap
  return 1 / time + least_share * std::abs(edge);
}

/// G(u, q) at one point to the right of the edge.
Complex transform_at(const Driver& driver, Complex u, Complex q);

/// Keeps the roots along its lines, which come from a lattice. No result depends on earlier ones.
class TimeInversion {
 public:
  /// The driver must outlive this object.
  TimeInversion(const Driver& driver, double time, Precision precision);

  /// The inverse of a transform that is analytic to the right of `edge`.
  Moment operator()(const MomentTransform& wanted, double edge);

  /// The line that lies `distance` / time to the right of `edge`, or a little further.
  double abscissa_for(double edge, double distance) const;
  /// The one on which `edge` is inverted.
  double abscissa_for(double edge) const { return abscissa_for(edge, damping_ / period_); }
  /// Its nodes from number `first` on, of which about `count` will be asked for.
  TransformLine& line_at(double abscissa, double first = 0,
                         std::size_t count = Samples::block_size);

 private:
  std::array<double, 3> singular_nodes(const MomentTransform& wanted, double edge) const;
  Sample sum_around(std::span<const double> nodes, double margin, const MomentTransform& wanted,
                    double abscissa);
  Sample sum_above(double low, double high, double margin, const MomentTransform& wanted,
                   double abscissa);

  const Driver& driver_;
  double time_;
  /// The copies of the function lie `period_` times S apart, and are damped by exp(-damping_). The
  /// fade of `level_` has 14 nodes for each period, so time 0 is just out of its reach.
  double period_, damping_;
  int level_;
  double step_ = 2 * pi / (period_ * time_);
  Complex half_step_ = std::polar(1.0, pi / period_);  ///< the phase of a line's first node
  struct KeptLine {
    std::unique_ptr<TransformLine> line;
    std::size_t nodes = 0;
  };
  std::map<std::pair<double, double>, KeptLine> lines_;
  std::size_t stored_nodes_ = 0;
  std::vector<double> weights_;
};

}  // namespace firstpassage::credit
