#pragma once

// The inverse, at one time S, of a transform of transform.hpp.
//
// The midpoint rule on a line Re q = c with the step h gives
//
//   g(S) = (h / 2 pi) exp(c S) sum over all k of G(q[k]) exp(i Im q[k] S),   q[k] = c + i (k + 1/2)
//   h,
//
// plus copies of g that lie 2 pi / h later and are damped by c. The nodes avoid the real axis,
// where roots can collide.
//
// Only the stretches of the line beside a singularity of G add to the sum, provided that each is
// faded in and out smoothly. One lies about the real axis. For a complex u, G also has poles at
// psi(u + a rate of the start), and the tilt may add one. With little noise they lie far up or down
// the line, and then get a window of their own, so the cost does not grow with Im u.

#include <map>

#include "credit/counterparty/fourier.hpp"
#include "credit/counterparty/transform.hpp"

namespace firstpassage::credit {

/// `fine` takes four times the nodes and loses 1 digit to rounding where `quick` loses 3.
enum class Precision { quick, fine };

/// The real q to the right of which G(u, q) is analytic, for every u with this real part.
double abscissa_of_convergence(const Driver& driver, const Start& start, double u);

/// How far to the right of such an edge a transform is an average over times of the order of
/// `time`.
inline double bounding_gap(double edge, double time) { return 1 / time + 1e-12 * std::abs(edge); }

/// The transform at one point to the right of the edge.
Complex transform_at(const Driver& driver, const Start& start, const Tilt& tilt, Complex q);

/// Keeps the roots along its lines, which come from a lattice. No result depends on earlier ones.
class TimeInversion {
 public:
  /// The driver must outlive this object.
  TimeInversion(const Driver& driver, double time, Precision precision);

  /// The inverse of a transform that is analytic to the right of `edge`.
  Moment operator()(const Start& start, const Tilt& tilt, double edge);

  /// The line that serves for `edge`, or one that starts `distance` / time to the right of it.
  TransformLine& line_for(double edge);
  TransformLine& line_for(double edge, double distance);
  double abscissa_for(double edge, double distance) const;

  struct Rule;

 private:
  /// Whole weight goes to the nodes from `low` to `high`, in steps from the real axis.
  struct Stretch {
    double low, high;
  };

  std::array<double, 3> singular_nodes(const Start& start, const Tilt& tilt, double edge) const;
  WindowedSums sum_over(Stretch stretch, const Start& start, const Tilt& tilt, double abscissa);
  TransformLine& line_at(double abscissa, double first_node);

  const Driver& driver_;
  double time_;
  const Rule& rule_;
  std::map<std::pair<double, double>, std::unique_ptr<TransformLine>> lines_;
  std::size_t stored_nodes_ = 0;
  Windows windows_;
};

}  // namespace firstpassage::credit
