#pragma once

// A barrier that moves, in the user's units.

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "runtime/constants.hpp"

namespace firstpassage::survivors {

/// Fills in a barrier's levels at some times.
using LevelFunction = std::function<void(std::span<const double> times, std::span<double> levels)>;

/// A continuous barrier that is smooth between its kinks. It belongs to one thread.
class Boundary {
 public:
  /// The furthest that a step from some time may go.
  struct Stop {
    double time;
    bool is_kink;
  };

  virtual ~Boundary() = default;

  virtual double level(double t) = 0;
  /// At the time `origin + since`, on the smooth stretch that begins at or before `origin`.
  virtual double slope(double origin, double since) = 0;
  virtual Stop next_stop(double t) = 0;
  /// When the barrier comes to rest, if that is known.
  virtual double resting_time() const { return infinity; }
  /// Those that are known beforehand.
  virtual std::vector<double> kinks() const { return {}; }
};

/// Levels joined by straight lines. The first time is 0, and the last level holds for ever.
struct Knots : Boundary {
  Knots(std::vector<double> times, std::vector<double> levels)
      : times(std::move(times)), levels(std::move(levels)) {}

  double level(double t) override;
  double slope(double origin, double) override { return slope_of(piece_at(origin)); }
  Stop next_stop(double t) override;
  double resting_time() const override { return times.back(); }
  std::vector<double> kinks() const override { return {times.begin() + 1, times.end()}; }

  /// The piece that holds t. The last one begins at the last time.
  std::size_t piece_at(double t) const;
  double slope_of(std::size_t piece) const;

  std::vector<double> times, levels;
};

/// Approximates the function by polynomials, as far ahead as it is asked about. `distance` is how
/// far the process starts from it, and `sigma` its volatility: they set the scales.
std::unique_ptr<Boundary> boundary_along(LevelFunction function, double first_level,
                                         double distance, double sigma);

}  // namespace firstpassage::survivors
