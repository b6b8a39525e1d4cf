#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "runtime/random.hpp"

namespace firstpassage {

/// The functions of one argument that every law has.
enum class Quantity { pdf, logpdf, cdf, logcdf, sf, logsf, hazard, ppf, isf, laplace };

/// The number of a parameter set within a law.
using Case = std::uint64_t;

/// The law of a time in [0, inf], for each of `size()` parameter sets.
///
/// Broadcasting, threads and the credit tools are written once, against this class. A law is
/// immutable to its callers, who use it from several threads at once.
class Law {
 public:
  virtual ~Law() = default;

  virtual std::size_t size() const = 0;

  /// out[i] = quantity(x[i]) for cases[i]. Any x is allowed, with SciPy's values at the edges.
  virtual void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                        std::span<double> out) const = 0;

  virtual double hit_probability(Case) const = 0;
  virtual double mean(Case) const = 0;
  virtual double variance(Case) const = 0;

  /// Draws number first, first + 1, ..., one for each of `cases`. By default, by inversion.
  virtual void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                    std::span<double> out) const;

  /// The time up to which survival is known: zero unless the law is conditional.
  virtual double origin(Case) const { return 0; }

  /// The times, ascending, at which the cdf or the density jumps.
  virtual std::vector<double> breakpoints(Case) const { return {}; }

  /// A law and case with the same values, which is the cheapest to integrate over.
  virtual std::pair<const Law&, Case> plainest(Case which) const { return {*this, which}; }

  /// How many points `evaluate` and `draw` are given at once: enough to be worth a thread.
  virtual std::size_t grain() const { return 4096; }

  /// Shorthands for a single case.
  double at(Quantity quantity, Case which, double x) const;
  void at(Quantity quantity, Case which, std::span<const double> x, std::span<double> out) const;
};

}  // namespace firstpassage
