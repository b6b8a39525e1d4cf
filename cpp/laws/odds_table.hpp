#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>

#include "math/chebyshev_series.hpp"

namespace firstpassage {

/// A smooth law whose cdf is costly, as a piecewise polynomial of the log odds, log(cdf / sf),
/// against log time. It serves quantiles, and integrals that need the cdf at many times.
///
/// Only the pieces that are asked for are built. They lie on a fixed lattice, so an answer does
/// not depend on which others came before it. Safe to share.
class OddsTable {
 public:
  /// Replaces each time by its logcdf, or else by its logsf.
  using LogTail = std::function<void(bool is_cdf, std::span<double>)>;

  /// Searches begin at `time_scale`. The sf is asked for only where the cdf cannot give its digits.
  OddsTable(LogTail log_tail, double time_scale);
  /// For a law that gives its log odds for less than two tails.
  OddsTable(std::function<double(double)> log_odds, double time_scale);

  /// The time at which cdf = below and sf = above.
  double quantile(double below, double above);

  // These two soon give up where the law is not smooth, for a caller that has another way.
  std::optional<double> find_quantile(double below, double above);
  std::optional<double> find_log_odds(double time);

 private:
  double odds_at(double log_time);
  std::optional<int> knot_before(double target);
  std::optional<ChebyshevPanel> piece(double low, double high);
  std::optional<double> search(double below, double above, int failures_allowed);

  /// Replaces each time by the log odds there.
  std::function<void(std::span<double>)> log_odds_;
  int first_knot_;
  std::map<double, double> odds_;
  /// By their middles. One that is empty has to be halved.
  std::map<double, std::optional<ChebyshevPanel>> pieces_;
};

}  // namespace firstpassage
