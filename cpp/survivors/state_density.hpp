#pragma once

#include <functional>
#include <vector>

#include "math/chebyshev_series.hpp"
#include "survivors/killed_process.hpp"

namespace firstpassage::survivors {

/// A positive function of the distance from the barrier.
using LogFunction = std::function<LogValue(double position)>;

/// A position seen through Gaussian noise.
struct Report {
  double position, noise;
};

/// The density of the position before a report.
struct Prediction {
  LogFunction density;
  Moments guess;  ///< roughly where it lies
  double width;   ///< of the state space
  double layer;   ///< the finest scale that it can have beside the barrier or the wall
};

/// The density of the position after a report: the prediction times the likelihood, normalised.
///
/// The prediction is held as a piecewise polynomial of log(density / position), so the tails keep
/// their relative accuracy, out to where the product is exp(-800) of its peak. Its error is held
/// too, and is 1 where the tails were cut off: any result that leans on them says so.
class StateDensity {
 public:
  StateDensity(const Prediction& prediction, const Report& report);
  /// The prediction itself, normalised.
  explicit StateDensity(const Prediction& prediction);

  LogValue operator()(double position) const;

  /// The slope of the density at the barrier.
  LogValue slope_at_barrier() const;

  /// The mean of a function of the position.
  LogValue average(const LogFunction& f) const;

  /// A point of a quadrature rule.
  struct Node {
    double position, weight;
    LogValue density;
  };

  /// The positions between which the density is kept.
  std::pair<double, double> support() const {
    return {anchor_ + breaks_.front(), anchor_ + breaks_.back()};
  }

  /// Ascending Gauss nodes between two positions, which resolve the density times any normal one of
  /// this deviation, and begin within `layer` of the barrier.
  std::vector<Node> nodes(double from, double to, double deviation, double layer) const;

  /// The density of the report under the prediction.
  const LogValue& evidence() const { return evidence_; }
  const Moments& moments() const { return moments_; }

 private:
  struct Panel {
    ChebyshevPanel log_ratio;
    ChebyshevPanel::Samples nodes, log_errors;
    double peak;  ///< the largest log density at the nodes
  };

  class Builder;

  double log_likelihood(double offset) const {
    return offset / report_.noise * ((report_.position - anchor_ - offset / 2) / report_.noise);
  }
  LogValue ratio(std::size_t panel, double offset) const;
  LogValue integrate(const std::function<LogValue(double offset)>& f) const;
  Moments find_moments() const;

  Report report_;
  double anchor_;  ///< panels hold offsets from this position, so that no noise is too small
  std::vector<Panel> panels_;
  std::vector<double> breaks_;
  double log_mass_ = 0;
  LogValue evidence_;
  Moments moments_;
};

}  // namespace firstpassage::survivors
