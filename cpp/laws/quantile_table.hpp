#pragma once

#include <functional>
#include <map>
#include <optional>

#include "math/chebyshev_series.hpp"

namespace firstpassage {

/// Quantiles of a smooth law whose cdf is costly, from a piecewise polynomial of the log odds
/// against log time.
///
/// Only the pieces that are asked for are built. They lie on a fixed lattice, so a quantile does
/// not depend on which others came before it. Safe to share.
class QuantileTable {
 public:
  /// `log_odds(t)` is log(cdf / sf). Searches begin at `time_scale`.
  QuantileTable(std::function<double(double)> log_odds, double time_scale);

  /// The time at which cdf = below and sf = above.
  double quantile(double below, double above);

 private:
  /// An interval of log time, which has either a polynomial or two halves.
  struct Piece {
    std::optional<ChebyshevPanel> panel;
    double middle_odds = 0;
  };

  double odds_at(double log_time) const;
  double odds_at_knot(int knot);
  std::optional<int> knot_before(double target);
  Piece build(double low, double high, double tolerance) const;

  std::function<double(double)> log_odds_;
  int first_knot_;
  std::map<int, double> knots_;
  std::map<double, Piece> pieces_;  ///< by their middles
};

}  // namespace firstpassage
