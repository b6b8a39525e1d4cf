#pragma once

#include <map>
#include <vector>

#include "ou/contour.hpp"
#include "ou/spectrum.hpp"

namespace firstpassage::ou {

/// The share of a mode in the survival function from a start where its eigenfunction is `value`.
inline Scaled survival_amplitude(const Mode& mode, const Scaled& value) {
  return value * mode.flux * Scaled{1, -mode.log_rate};
}

/// How far to go for a value that its contour does not give. A filter asks for many, most of which
/// weigh nothing, so it is `brief`: a short series at most.
enum class Effort { brief, full };

/// What happens in a band over one span of time, from and to any positions.
///
/// Work is remembered between calls, so a propagator belongs to one thread.
class Propagator {
 public:
  Propagator(const Spectrum& spectrum, double time, Effort effort)
      : spectrum_(spectrum), band_(spectrum.band()), time_(time), effort_(effort) {}

  /// The density of paths that have not met the barrier, if the band has one.
  LogValue density(double from, double to);

  /// A cheap bound on the logarithm of that density, or else infinity.
  double log_density_bound(double from, double to) const;

  LogValue passage(Passage passage, double from);

  /// A cheap bound on the logarithm of the hazard of a hit against the drift, or else infinity.
  double log_hazard_bound(double from) const;

 private:
  // Below, a density at the barrier stands for that of the hit.
  bool is_hit(double to) const { return band_.absorbs && to == band_.low; }

  Side inwards(double from) const { return band_.z(from) < 0 ? right : left; }
  double free_exponent(double from, double to) const;
  double log_free_density(double from, double to) const;
  double log_influence(Side side, double from, double to) const;
  bool is_open_inwards(double from, double to) const;
  double saddle(double from, double to) const;
  double branch_drift(double from, double to) const;
  Parabola parabola(double drift, double pole, double saddle) const;
  double first_pole() const;
  LogValue leading_order(Passage passage, double from) const;
  LogValue against_drift(double from, double to) const;
  LogValue by_auxiliary_barrier(double from, double to) const;
  LogValue beside_barrier(double from, double to);
  LogValue beyond_first_pole(double from, double to);
  LogValue by_series(const LogValue& known, Passage passage, double from, double to);
  LogValue refined_density(LogValue best, double from, double to);
  LogValue small_passage(Passage passage, double from);
  Scaled eigenfunction(std::size_t n, double position);
  Scaled amplitude(std::size_t n, Passage passage, double from, double to);

  template <class Invert>
  LogValue by_contour(Parabola parabola, Invert invert);

  const Spectrum& spectrum_;
  const Band& band_;
  double time_;
  double fall_ = -std::expm1(-time_), variance_ = -std::expm1(-2 * time_);
  double sinh_ = std::sinh(time_), half_sinh_ = std::sinh(time_ / 2);
  Effort effort_;
  bool is_auxiliary_ = false;  ///< whether the band has an auxiliary barrier, and so no spectrum
  mutable double first_pole_ = not_a_number;
  std::map<Parabola, Contour> contours_;
  std::map<double, std::vector<Scaled>> eigenfunctions_;
};

}  // namespace firstpassage::ou
