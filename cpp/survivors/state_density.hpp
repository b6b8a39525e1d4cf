#pragma once

// The density of the position x after a report r with noise n, by Bayes' rule:
//
//   density(x) = prediction(x) exp(-(x - r)^2 / (2 n^2)) / (n sqrt(2 pi) evidence).
//
// The prediction vanishes linearly at the barrier and has normal tails, so log(prediction / x) is
// smooth, and nearly quadratic. It is held as a piecewise polynomial, which keeps the relative
// accuracy of the tails. The likelihood stays in closed form, so no noise is too small. The
// relative error is held too, and is 1 where a tail was cut off: any result that depends on it says
// so.

#include <functional>
#include <vector>

#include "math/chebyshev_series.hpp"
#include "math/gauss_panel.hpp"
#include "survivors/killed_process.hpp"

namespace firstpassage::survivors {

using gauss_panel::Row;
using LogRow = std::array<LogValue, gauss_panel::order>;

/// A positive function of the distance from the barrier.
using LogFunction = std::function<LogValue(double position)>;

/// A position seen through Gaussian noise. With infinite noise, only survival is known.
struct Report {
  double position = 0, noise = infinity;
};

/// A density is kept down to exp(-this) of its peak: past the end of doubles.
inline constexpr double kept_depth = 800;

/// The density of the position before a report.
struct Prediction {
  std::function<LogRow(const Row& positions)> density;
  Moments guess;                        ///< roughly where it lies
  double width;                         ///< of the state space
  double layer;                         ///< the finest scale that it can have at an edge
  double depth;                         ///< to which it is kept
  std::vector<double> edges{0, width};  ///< where it can change abruptly
  double farthest = infinity;           ///< a tail too heavy to reach that depth is cut off here
};

class StateDensity {
 public:
  StateDensity(const Prediction& prediction, const Report& report);

  LogValue operator()(double position) const;
  LogValue slope_at_barrier() const;

  /// The mean of a function of the position, whose product with the density has one peak.
  LogValue average(const LogFunction& f) const;

  /// The density of the report under the prediction, or without a report the prediction's mass.
  const LogValue& evidence() const { return evidence_; }
  const Moments& moments() const { return moments_; }

 private:
  struct Panel {
    ChebyshevPanel log_ratio;  ///< of the prediction to the position
    Row nodes, log_errors;
    double peak;    ///< the largest log density at the nodes
    bool is_clean;  ///< whether all its errors are rounding
  };

  class Builder;
  friend class StateQuadrature;

  /// Relative to its value at the anchor.
  double log_likelihood(double offset) const {
    return offset / report_.noise * ((report_.position - anchor_ - offset / 2) / report_.noise);
  }

  // The density divided by the position: its logarithm, the error of that, and a bound on its
  // second derivative.
  double log_ratio(std::size_t panel, double offset) const {
    return panels_[panel].log_ratio(offset) + log_likelihood(offset) - log_mass_;
  }
  double error(std::size_t panel, double offset) const;
  double curvature(std::size_t panel) const;

  Report report_;
  double width_;
  double anchor_;  ///< panels hold offsets from this position, which keep their digits
  std::vector<Panel> panels_;
  std::vector<double> breaks_;
  double log_mass_ = 0;
  LogValue evidence_;
  Moments moments_;
};

}  // namespace firstpassage::survivors
