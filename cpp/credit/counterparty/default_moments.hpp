#pragma once

// What a default says about the driver X, which starts at 0 and defaults when it has fallen by a
// quasi-stationary distance. All times here are readings of the driver's own clock.
//
// With the time T of default and the transform G of transform.hpp ([DP], Lemma 7.3),
//
//   E[exp(u X(S)); T in dS] / dS = the inverse of G(u, q) at S,
//   E[exp(u X(S)); T <= S]       = the inverse of G(u, q) / (q - psi(u)) at S.
//
// In the second the driver runs on after its default, which multiplies by exp((S - T) psi(u)): a
// convolution in time. So an option's CVA needs no integral over the time of default.

#include "credit/counterparty/inversion.hpp"

namespace firstpassage::credit {

/// The moments E[exp(u X(horizon)) | default at the horizon, or by it].
///
/// Results are remembered, and none depends on what was asked before it.
class DefaultMoments {
 public:
  enum class Event { at_horizon, by_horizon };

  /// The driver must outlive this object.
  DefaultMoments(const Driver& driver, Event event, double horizon, Precision precision)
      : event(event), horizon(horizon), driver_(driver), inversion_(driver, horizon, precision) {}

  /// Comes before any moment, and after each change of the driver's start. The roots are kept.
  void follow_start();

  Moment moment(Complex u);
  /// As in `LogMoneyness`.
  double log_bound(double u);

  const Event event;
  const double horizon;

 private:
  MomentTransform transform_for(Complex u, double abscissa);
  Complex log_early_part(const MomentTransform& wanted) const;
  double edge_for(double u) const;
  Moment invert(Complex u);
  Moment at_time_zero(Complex u) const;

  const Driver& driver_;
  TimeInversion inversion_;
  double decay_rate_ = 0;
  double log_event_ = 0;  ///< of the event's probability or density, over the decay rate
  std::map<std::pair<double, double>, Moment> moments_;
  std::map<double, double> bounds_;
};

}  // namespace firstpassage::credit
