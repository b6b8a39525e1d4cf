#pragma once

// What the filter needs to know about a diffusion. Positions are distances from the barrier.

#include <memory>

#include "math/log_value.hpp"

namespace firstpassage::survivors {

/// The functions of time that describe a hit.
enum class Passage { pdf, cdf, sf };

struct Moments {
  double mean, variance;
};

/// What happens over one span of time. It may remember its work, so it belongs to one thread.
class Span {
 public:
  virtual ~Span() = default;

  /// The density of the paths that have not met the barrier.
  virtual LogValue density(double from, double to) = 0;
  virtual LogValue passage(Passage passage, double from) = 0;
};

/// A diffusion with constant volatility that dies at 0, and is reflected at `width` if it is
/// finite.
class KilledProcess {
 public:
  KilledProcess(double sigma, double width) : sigma(sigma), width(width) {}
  virtual ~KilledProcess() = default;

  virtual std::unique_ptr<Span> span(double elapsed) const = 0;

  virtual double drift(double position) const = 0;

  /// The moments of the position after some time, were there neither barrier nor wall.
  virtual Moments forecast(const Moments& position, double elapsed) const = 0;

  // Of the hitting time.
  virtual double log_hit_probability(double from) const = 0;
  virtual double log_laplace(double from, double s) const = 0;
  virtual Moments moments(double from) const = 0;
  virtual double final_hazard() const = 0;

  const double sigma, width;
};

}  // namespace firstpassage::survivors
