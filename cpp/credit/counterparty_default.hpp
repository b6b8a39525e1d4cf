#pragma once

// What a default says about the driver X, which starts at 0 and defaults when it has fallen by a
// quasi-stationary distance. All times here are readings of the driver's own clock.

#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "credit/counterparty_fourier.hpp"
#include "levy/quasi_stationary.hpp"
#include "levy/roots.hpp"

namespace firstpassage::credit {

/// The range of real z in which E exp(z X(1)) is finite, ends excluded.
std::pair<double, double> moment_range(const levy::Exponent& psi);

/// A driver with a negative mean that can rise, and the point at which its exponent is least.
struct Driver {
  explicit Driver(levy::Exponent exponent);

  levy::Exponent psi;
  double minimiser, minimum;
};

/// A trade-off for the Laplace inversion: `fine` takes four times the nodes and loses 1 digit to
/// rounding where `quick` loses 3.
enum class Precision { quick, fine };

/// The falling roots along a vertical line, found as they are needed. Every moment of one driver
/// that is inverted on this line shares them.
class RootLine {
 public:
  /// A root z, and its coefficient in the transform of the time of passage.
  struct Term {
    Complex root, inverse_root, residue;
  };
  struct Node {
    Complex q, phase;  ///< the phase is that of exp(q * horizon)
    std::vector<Term> terms;
  };

  /// The nodes are abscissa + i (k + 1/2) step. They avoid the real axis, where roots can collide.
  RootLine(const levy::Exponent& psi, double abscissa, double step, double horizon);

  const Node& node(std::size_t k);
  std::size_t size() const { return nodes_.size(); }

 private:
  const levy::Exponent& psi_;
  double abscissa_, step_, horizon_;
  levy::Roots roots_;
  std::vector<Node> nodes_;
};

/// The moments E[exp(u X(horizon)) | default at the horizon, or by it].
///
/// Results are remembered, and none depends on what was asked before it.
class DefaultMoments {
 public:
  enum class Event { at_horizon, by_horizon };

  /// The driver must outlive this object.
  DefaultMoments(const Driver& driver, Event event, double horizon, Precision precision);

  /// Chooses the start. Another rate keeps the roots.
  void set_decay_rate(double decay_rate);

  const levy::Exponent& psi() const { return driver_.psi; }
  Event event() const { return event_; }
  double horizon() const { return horizon_; }

  /// The moments exist for Re u between these.
  std::pair<double, double> range() const;
  Moment moment(Complex u);
  double log_bound(double u);

 private:
  Complex transform(const RootLine::Node& node, Complex u, Complex psi_u) const;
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
  std::vector<Complex> terms_;

  double decay_rate_ = 0;
  double log_event_ = 0;  ///< the logarithm of the event's probability or density
  std::optional<levy::QuasiStationary> start_;
  std::map<std::pair<double, double>, Moment> moments_;
  std::map<double, double> bounds_;
};

}  // namespace firstpassage::credit
