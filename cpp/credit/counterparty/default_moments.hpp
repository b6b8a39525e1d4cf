#pragma once

// What a default says about the driver X, which starts at 0 and defaults when it has fallen by a
// quasi-stationary distance. All times here are readings of the driver's own clock.

#include <map>
#include <utility>
#include <vector>

#include "credit/counterparty/driver.hpp"
#include "credit/counterparty/fourier.hpp"
#include "credit/counterparty/transform.hpp"

namespace firstpassage::credit {

/// A trade-off for the Laplace inversion: `fine` takes four times the nodes and loses 1 digit to
/// rounding where `quick` loses 3.
enum class Precision { quick, fine };

/// The moments E[exp(u X(horizon)) | default at the horizon, or by it].
///
/// Results are remembered, and none depends on what was asked before it.
class DefaultMoments {
 public:
  enum class Event { at_horizon, by_horizon };

  /// The driver must outlive this object.
  DefaultMoments(const Driver& driver, Event event, double horizon, Precision precision);

  /// Comes before any moment. The start must outlive its use, and another one keeps the roots.
  void set_start(const Start& start);

  const levy::Exponent& psi() const { return driver_.psi; }
  Event event() const { return event_; }
  double horizon() const { return horizon_; }

  /// The moments exist for Re u between these.
  std::pair<double, double> range() const;
  Moment moment(Complex u);
  /// As in `LogMoneyness`.
  double log_bound(double u);

 private:
  RootLine& line_at(double abscissa);
  bool omits_early_part(const RootLine& line, Complex u) const;
  Complex log_early_part(const RootLine& line, Complex u) const;
  void transform(RootLine& line, Complex u, std::size_t count, std::vector<NodeBlock>& out);
  Complex undershoot_factor(Complex u) const;
  double singularity(double u) const;
  double highest_frequency(Complex u, double singularity) const;
  Moment invert(Complex u);
  Moment at_time_zero(Complex u) const;

  const Driver& driver_;
  Event event_;
  double horizon_;
  Precision precision_;
  std::map<double, RootLine> lines_;  ///< by abscissa
  std::size_t node_count_ = 0;        ///< of all the lines
  std::vector<NodeBlock> above_, below_;

  const Start* start_ = nullptr;
  double decay_rate_ = 0;
  double log_event_ = 0;  ///< of the event's probability or density, over the decay rate
  std::map<std::pair<double, double>, Moment> moments_;
  std::map<double, double> bounds_;
};

}  // namespace firstpassage::credit
