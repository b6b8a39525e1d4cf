#pragma once

// What the filter needs to know about a diffusion. Positions are distances from the barrier.

#include <complex>
#include <functional>
#include <memory>
#include <span>

#include "math/log_value.hpp"

namespace firstpassage::survivors {

/// The functions of time that describe a hit.
enum class HitCurve { pdf, cdf, sf };

struct Moments {
  double mean, variance;
};

/// What happens over one span of time. It may remember its work, so it belongs to one thread.
class Span {
 public:
  virtual ~Span() = default;

  /// The density of the paths that have not met the barrier.
  virtual LogValue density(double from, double to) = 0;
  virtual LogValue passage(HitCurve passage, double from) = 0;
};

/// The logarithms of the hitting time's Laplace transform from ascending positions, at any s off
/// its singularities.
using Transform = std::function<void(std::span<const double> from, std::complex<double> s,
                                     std::span<std::complex<double>> logs)>;

/// A move without barrier or wall: from x to a normal position of mean x + drift(x) * damped_time.
struct FreeMove {
  double damped_time;
  double memory;  ///< the derivative of that mean in x
  double variance;
};

/// dX = (barrier_drift - kappa X) dt + sigma dW, killed at 0, and reflected at a wall at `width` if
/// that is finite.
class KilledProcess {
 public:
  KilledProcess(double barrier_drift, double kappa, double sigma, double width)
      : barrier_drift(barrier_drift), kappa(kappa), sigma(sigma), width(width) {}
  virtual ~KilledProcess() = default;

  double drift(double position) const { return barrier_drift - kappa * position; }

  FreeMove free_move(double elapsed) const {
    const double decay = kappa * elapsed, memory = std::exp(-decay);
    const double damped = decay > epsilon ? -std::expm1(-decay) / kappa : elapsed;
    return {damped, memory, sigma * sigma * damped * (1 + memory) / 2};
  }

  /// The moments of the position after a free move.
  Moments forecast(const Moments& position, double elapsed) const {
    const auto [damped, memory, variance] = free_move(elapsed);
    return {position.mean + drift(position.mean) * damped,
            position.variance * memory * memory + variance};
  }

  virtual std::unique_ptr<Span> span(double elapsed) const = 0;

  // Of the hitting time.
  virtual double log_hit_probability(double from) const = 0;
  virtual double log_laplace(double from, double s) const = 0;
  virtual Moments moments(double from) const = 0;
  virtual double final_hazard() const = 0;

  /// Empty if a `Span` has closed forms, which cost less than any inversion.
  virtual Transform transform() const { return {}; }

  const double barrier_drift, kappa, sigma, width;
};

}  // namespace firstpassage::survivors
