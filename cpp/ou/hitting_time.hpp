#pragma once

#include "ou/inversion.hpp"
#include "ou/propagator.hpp"
#include "survivors/killed_process.hpp"

namespace firstpassage::ou {

using survivors::Moments;

/// E exp(-s T) for the hitting time T from a position, by its logarithm.
double log_laplace(const Spectrum& spectrum, double from, double s);

/// In the user's unit of time, since in the standard one they can be out of range.
Moments moments(const Spectrum& spectrum, double from, double kappa);

/// The hitting time from one start, in standard units. Safe to share.
class HittingTime {
 public:
  /// Keeps up to `hyperbolas` of them between calls.
  HittingTime(std::shared_ptr<const Spectrum> spectrum, double start, std::size_t hyperbolas);

  const Spectrum& spectrum() const { return *spectrum_; }

  /// The pdf, cdf, sf or hazard.
  LogValue at(Quantity quantity, double time) const;

 private:
  Scaled amplitude(std::size_t n, const Mode& mode) const;
  LogValue by_first_mode(Quantity quantity, double time) const;
  LogValue against_drift(Quantity quantity, double time) const;
  Scaled continuum_amplitude(double rate) const;
  LogValue by_series(Quantity quantity, double time) const;

  std::shared_ptr<const Spectrum> spectrum_;
  double start_;
  double settling_time_;  ///< after this only the first mode is left
  HittingInversion inversion_;
  /// The coefficients of the modes in the survival function, by their number, and those of the
  /// continuum in the density, by their rate.
  mutable std::map<double, Scaled> amplitudes_, continuum_;
};

}  // namespace firstpassage::ou
