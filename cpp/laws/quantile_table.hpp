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
class QuantileTable {
 public:
  /// Replaces each time by the log odds there.
  using BatchLogOdds = std::function<void(std::span<double>)>;

  /// Searches begin at `time_scale`.
  QuantileTable(BatchLogOdds log_odds, double time_scale);
  QuantileTable(std::function<double(double)> log_odds, double time_scale);

  /// The time at which cdf = below and sf = above.
  double quantile(double below, double above);

  // These two soon give up where the law is not smooth, for a caller that has another way.
  std::optional<double> find_quantile(double below, double above);
  std::optional<double> find_log_odds(double time);

 private:
  double odds_at(double log_time);
  std::optional<int> knot_before(double target);
  const std::optional<ChebyshevPanel>& piece(double low, double high);
  std::optional<double> search(double below, double above, int failures_allowed);

  BatchLogOdds log_odds_;
  int first_knot_;
  std::map<double, double> odds_;
  /// By their middles. One that is empty has to be halved.
  std::map<double, std::optional<ChebyshevPanel>> pieces_;
};

/// Replaces each time by a law's log odds there. `log_tail(is_cdf, values)` replaces each time by
/// its logcdf or logsf. The sf is asked for only where the cdf cannot give its digits.
void fill_log_odds(std::span<double> values,
                   const std::function<void(bool is_cdf, std::span<double>)>& log_tail);

}  // namespace firstpassage
