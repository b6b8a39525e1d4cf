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

#include <map>
#include <utility>

#include "credit/counterparty/inversion.hpp"

namespace firstpassage::credit {

/// The moments E[exp(u X(horizon)) | default at the horizon, or by it].
///
/// Results are remembered, and none depends on what was asked before it.
class DefaultMoments {
 public:
  enum class Event { at_horizon, by_horizon };

  /// The driver must outlive this object.
  DefaultMoments(const Driver& driver, Event event, double horizon, Precision precision);

  /// Comes before any moment. The start must outlive its use, and another one keeps the roots.
  void set_start(const levy::QuasiStationary& start);

  const levy::Exponent& psi() const { return driver_.psi; }
  Event event() const { return event_; }
  double horizon() const { return horizon_; }

  /// The moments exist for Re u between these.
  std::pair<double, double> range() const;
  Moment moment(Complex u);
  /// As in `LogMoneyness`.
  double log_bound(double u);

 private:
  MomentTransform transform_for(Complex u, const TransformLine& line) const;
  Complex log_early_part(const MomentTransform& wanted) const;
  double edge_for(double u) const;
  Moment invert(Complex u);
  Moment at_time_zero(Complex u) const;

  const Driver& driver_;
  Event event_;
  double horizon_;
  TimeInversion inversion_;

  const levy::QuasiStationary* start_ = nullptr;
  double decay_rate_ = 0;
  double log_event_ = 0;  ///< of the event's probability or density, over the decay rate
  std::map<std::pair<double, double>, Moment> moments_;
  std::map<double, double> bounds_;
};

}  // namespace firstpassage::credit
