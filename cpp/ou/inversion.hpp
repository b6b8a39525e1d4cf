#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "ou/hyperbola.hpp"
#include "ou/spectrum.hpp"

namespace firstpassage::ou {

/// Inverts the Laplace transform of one hitting time, on hyperbolas that neighbouring times share.
/// Which one a time takes depends on that time alone. Safe to share.
class HittingInversion {
 public:
  /// Keeps the last `capacity` hyperbolas.
  HittingInversion(const Spectrum& spectrum, double from, std::size_t capacity)
      : spectrum_(spectrum), from_(from), capacity_(capacity) {}

  /// The pdf, cdf, sf or hazard.
  LogValue at(Quantity quantity, double time) const;

  /// The same, on a hyperbola that takes s = -decay for the first pole. `decay` is the first
  /// eigenvalue, a lower bound on it, or a rate below which the modes are out of the paths' reach.
  LogValue with_pole(Quantity quantity, double time, double decay) const;

 private:
  /// The times in (earliest, latest], whose saddle points lie near s = gap - decay.
  struct Cell {
    double decay, gap, earliest, latest;
  };

  struct Kept {
    Cell cell;
    int halvings;
    HyperbolaRule rule;
  };

  double travel_time(double gap, double decay) const;
  std::optional<Cell> cell_of(double time, double decay) const;
  Hyperbola hyperbola(const Cell& cell) const;
  std::shared_ptr<const Kept> rule(double time, double decay, int halvings) const;

  const Spectrum& spectrum_;
  double from_;
  std::size_t capacity_;
  mutable std::vector<std::shared_ptr<const Kept>> kept_;
};

}  // namespace firstpassage::ou
