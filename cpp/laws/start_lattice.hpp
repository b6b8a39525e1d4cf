#pragma once

// The mean over a smooth start by the trapezoidal rule, on nodes that all times share.
//
// The barrier cuts the start's support into at most two intervals. Each is mapped on to the line,
// by v = log(x - a) or v = log((x - a) / (b - x)), and then by v = centre + scale c sinh(tau / c).
// In tau the density is a bump about 1 wide whose tails fall doubly exponentially, and halving the
// step of the rule doubles its digits. Some
// 70 starts then do the work of the 300 that adaptive panels take, and their laws can be kept from
// one call to the next. The rule declines an integral that it cannot vouch for.

#include <optional>
#include <span>
#include <vector>

#include "laws/half_line_quadrature.hpp"
#include "runtime/constants.hpp"

namespace firstpassage {

class StartLattice {
 public:
  /// `start` comes from `region_of`. Only the starts on the `safe_side` of the barrier, 1 for above
  /// or -1 for below, get nodes; or all of them, if it is 0.
  StartLattice(const Region& start, double barrier, double safe_side);

  /// Every start that the rule could use.
  std::span<const double> starts() const { return starts_; }

  /// Takes the start's density at those, and the probability that it ought to add up to.
  void weigh(std::span<const double> log_densities, double mass);

  /// Whether x lies among the starts that have any weight.
  bool covers(double x) const;

  /// One integral, which asks for the integrand's values a round at a time.
  class Sum {
   public:
    explicit Sum(const StartLattice& lattice);

    /// The starts at which values are wanted, by number. There are none once it is over.
    std::span<const std::size_t> wanted() const { return wanted_; }
    /// Takes the logarithms of those values.
    void advance(std::span<const double> logs);
    /// The logarithm of the integral, unless the rule has declined it.
    std::optional<double> result() const { return result_; }

   private:
    void narrow(std::span<const double> terms);

    const StartLattice& lattice_;
    std::vector<std::size_t> wanted_;
    std::vector<std::pair<std::size_t, std::size_t>> spans_;  ///< of the nodes that matter
    int level_ = 0;
    double total_ = -infinity, last_change_ = infinity;
    std::optional<double> result_;
  };

 private:
  void add_interval(double low, double high, const Region& start);

  std::vector<double> starts_, log_weights_;
  /// The first and the last node of each interval.
  std::vector<std::pair<std::size_t, std::size_t>> intervals_;
  bool is_bounded_ = true;
  /// The first level at which the rule gives the start's own mass back.
  int first_level_ = 0;
};

}  // namespace firstpassage
