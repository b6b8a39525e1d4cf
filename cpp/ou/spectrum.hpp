#pragma once

#include <cstddef>
#include <vector>

#include "math/log_value.hpp"
#include "ou/band.hpp"

namespace firstpassage::ou {

/// A signed number that may lie outside the range of doubles: factor * exp(log_scale).
struct Scaled {
  double factor, log_scale;

  Scaled operator*(const Scaled& other) const {
    return {factor * other.factor, log_scale + other.log_scale};
  }
};

/// An eigenvalue and its eigenfunction, which has norm 1 under the weight m(z) / m(centre).
struct Mode {
  double rate;
  double log_rate;      ///< finite also where the rate underflows
  double value, slope;  ///< of the eigenfunction at the band's centre
  Scaled flux;          ///< its slope at the barrier times the weight there
};

/// The eigenvalues of a band in ascending order, found when first needed. Safe to share.
class Spectrum {
 public:
  explicit Spectrum(const Band& band) : band_(band) {}

  const Band& band() const { return band_; }

  /// Counted from 0. Without a barrier, mode 0 is the stationary one.
  Mode mode(std::size_t n) const;

  Scaled eigenfunction(const Mode& mode, double position) const;

  /// With a barrier, the first eigenvalue is at least `lowest`, and at most about `shortfall` more.
  struct Bound {
    double lowest, shortfall;
  };
  Bound first_rate_bound() const;

  /// About how many modes a series needs at this time.
  double count_needed(double time) const;

 private:
  Mode find(std::size_t n) const;
  double guess(std::size_t n) const;
  double count_below(double rate) const;

  Band band_;
  mutable std::vector<Mode> modes_;
};

/// Adds up terms amplitude * exp(-rate * time), and tracks how much they cancel.
class ModeSum {
 public:
  explicit ModeSum(double time) : time_(time) {}

  /// The relative rounding of term n, which has decayed by exp(-decay) against the first. The phase
  /// of an eigenfunction is uncertain in proportion to its number of zeros.
  static double rounding(int n, double decay, const Scaled& amplitude) {
    return epsilon * (11 + 3 * n + 2 * decay + std::abs(amplitude.log_scale));
  }

  /// Adds the next term, and tells whether the series has converged.
  bool add(double rate, const Scaled& amplitude);

  /// The sum, and the same without the decay of the first mode.
  LogValue total() const;
  LogValue undecayed() const;

 private:
  double time_, first_rate_ = 0, log_scale_ = -infinity, sum_ = 0, noise_ = 0;
  int count_ = 0, negligible_ = 0;
};

}  // namespace firstpassage::ou
