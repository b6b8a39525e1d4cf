#pragma once

// The modes of a band: the solutions of phi'' - z phi' = -lambda phi that vanish at a barrier and
// are flat at a wall. They are orthogonal under the weight m = exp(-z^2 / 2), and
//
//   sf(T) = sum of phi_n(x) m(barrier) phi_n'(barrier) exp(-lambda_n T) / lambda_n
//
// (Li, Wang and Yang, "On the hitting time density for reflected OU processes", whose (2.8) lacks a
// minus sign).
//
// A solution is shot from each end to the centre, the direction in which that is stable. Its
// Pruefer angle, atan(phi' / (k phi)) plus pi for each zero passed, rises with lambda. The two
// angles add up to n pi at lambda_n and nowhere else, so no eigenvalue can be missed.

#include <functional>
#include <map>
#include <vector>

#include "math/log_value.hpp"
#include "ou/equation.hpp"

namespace firstpassage::ou {

/// An eigenvalue and its eigenfunction, which has norm 1 under the weight m(z) / m(centre).
struct Mode {
  double rate;
  double log_rate;      ///< finite also where the rate underflows
  double value, slope;  ///< of the eigenfunction at the band's centre
  Scaled flux;          ///< its slope at the barrier times the weight there

  /// Its share in the survival function from a start where the eigenfunction is `at_start`.
  Scaled survival_amplitude(const Scaled& at_start) const {
    return at_start * flux * Scaled{1, -log_rate};
  }
};

/// One mode at many positions. A step inwards from the last position is far cheaper than a shot.
class Eigenfunction {
 public:
  /// `shoot` gives the mode at any position, and the band must outlive this object.
  Eigenfunction(const Band& band, double rate, std::function<Solution(double)> shoot)
      : band_(band), rate_(rate), shoot_(std::move(shoot)) {}

  /// The value, or on the barrier the slope.
  Scaled operator()(double position);

 private:
  const Band& band_;
  double rate_;
  std::function<Solution(double)> shoot_;
  Solution last_{not_a_number};
  std::map<double, Scaled> values_;
};

/// The eigenvalues of a band in ascending order, found when first needed. Safe to share.
class Spectrum {
 public:
  explicit Spectrum(const Band& band) : band_(band) {}

  const Band& band() const { return band_; }

  /// Counted from 0. Without a barrier, mode 0 is the stationary one.
  Mode mode(std::size_t n) const;

  Solution eigenfunction(const Mode& mode, double position) const;

  /// A mode's share in the survival function from a start.
  Scaled survival_amplitude(const Mode& mode, double start) const {
    return mode.survival_amplitude(eigenfunction(mode, start).real_value());
  }

  /// With a barrier, the first eigenvalue is at least `lowest`, and at most about `shortfall` more.
  struct Bound {
    double lowest, shortfall;
  };
  Bound first_rate_bound() const;

  /// The sum of amplitude(n, mode n) exp(-rate * time) over at most `count` modes, with an error
  /// that shows how much they cancel. Unless it `decays`, the first rate is taken off all of them.
  /// It is not begun if it is likely to need more.
  using Amplitude = std::function<Scaled(std::size_t n, const Mode&)>;
  LogValue series(double time, std::size_t count, const Amplitude& amplitude,
                  bool decays = true) const;

 private:
  Mode find(std::size_t n) const;
  double guess(std::size_t n) const;

  Band band_;
  mutable std::vector<Mode> modes_;
};

/// The relative rounding of term n of a series, which has decayed by exp(-decay) against the first.
/// The phase of an eigenfunction is uncertain in proportion to its number of zeros.
inline double mode_rounding(std::size_t n, double decay, const Scaled& amplitude) {
  constexpr double of_any_term = 11, for_each_zero = 3;
  return epsilon * (of_any_term + for_each_zero * n + 2 * decay + std::abs(amplitude.log_scale));
}

}  // namespace firstpassage::ou
