#pragma once

// The parts of the integral equation of volterra.hpp, and the loops that take its time.

#include <cmath>
#include <span>

#include "math/gauss_panel.hpp"
#include "math/log_value.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::survivors {

using gauss_panel::Row;

/// dX = (drift - kappa X) dt + dW from X = 0: positions are from the start, in units of sigma.
struct Diffusion {
  double drift, kappa;

  template <class T>
  [[gnu::always_inline]] T drift_at(T position) const {
    return drift - kappa * position;
  }
  /// Over `lag` the mean moves by the initial drift times this.
  template <class T>
  [[gnu::always_inline]] T damped(T lag) const {
    using std::expm1;
    return kappa > 0 ? expm1(-kappa * lag) * (-1 / kappa) : lag;
  }
  template <class T>
  [[gnu::always_inline]] T variance(T damped_lag) const {
    return damped_lag * (1.0 - 0.5 * kappa * damped_lag);
  }
  double deviation(double lag) const { return std::sqrt(variance(damped(lag))); }
};

/// A term of the density of the paths: exp(log_mass) * factor at a position, some time ago.
struct Source {
  double age;
  double level, rise;  ///< of which the position is the sum: short distances keep their digits
  double log_mass, factor;
  double size;  ///< the factor's error is proportional to this
};

/// Sixteen points of space and time, at `level + rises` and `since` after the sources' time zero.
struct Targets {
  const Row& since;
  double level;
  const Row& rises;
};

/// A barrier whose log weight is below this is left out of the equations: the rounding of so large
/// a logarithm would be visible.
inline constexpr double remote_log_weight = -1e8;

/// One barrier over one panel. Series are in the panel's coordinate, and rows are at its nodes.
struct Track {
  double sign;   ///< 1 for an upper barrier, -1 for a lower
  double level;  ///< at the start of the panel
  std::array<double, gauss_panel::order + 1> rise_series;
  Row rises;
  Row approaches;  ///< the drift at the barrier, less the barrier's slope
  double speed;    ///< the largest size of an approach

  // The density of the exits is exp(log_weight) * ratio.
  Row log_weights, log_weight_series;
  Row ratios, ratio_series;
  double ratio_error;

  LogValue log_mass;  ///< of the exits over the panel
  LogValue log_cdf;   ///< of those before it

  double end_level() const { return level + gauss_panel::series_at(rise_series, 1); }
  bool is_remote() const { return log_weights[0] <= remote_log_weight; }
};

/// The times origin + r^2 for r from `low` to `low + width`. The origin is the last kink
/// or restart.
struct Panel {
  double origin, low, width;
  std::size_t sides;
  double log_alive;  ///< at the start
  Row since{};       ///< the times of the nodes, from the start of the panel
  std::array<Track, 2> tracks{};

  double high() const { return low + width; }
  double duration() const { return width * (low + high()); }
  double start() const { return origin + low * low; }
  double end() const { return origin + high() * high(); }
  double root_at(double u) const { return low + width * (1 + u) / 2; }
  Targets along(const Track& track) const { return {since, track.level, track.rises}; }
  /// The log of the share of its survivors that leave.
  double log_lost() const { return (tracks[0].log_mass + tracks[1].log_mass).log - log_alive; }
  std::span<Track> barriers() { return {tracks.data(), sides}; }
  std::span<const Track> barriers() const { return {tracks.data(), sides}; }
};

/// Sums over sources, and the same sums of the sizes of their terms.
struct Sums {
  Row values{}, sizes{};
};

/// [target's barrier][source's barrier][k][node]: the kernel's integral over a panel against T_k.
using Couplings = std::array<std::array<std::array<Row, gauss_panel::order>, 2>, 2>;

/// A quadrature resolves a normal density over this many deviations with one panel.
inline constexpr double resolved_deviations = 5;
/// A normal density is negligible this many deviations out.
inline constexpr double negligible_deviations = 9;
/// The pieces of a quadrature towards a singularity shrink by this factor, in the root of the lag.
inline constexpr double grading = 2.5;

template <simd::Isa>
struct VolterraKernels {
  /// The log density of free paths from sources of one age, with their positive factors or without.
  static Row log_density(const Diffusion&, std::span<const Source>, const Targets&,
                         bool with_factors);

  /// Adds the free density over exp(log_scales). With `approaches`, adds the kernel instead,
  /// without its sign.
  static void add(const Diffusion&, std::span<const Source>, const Targets&, const Row& log_scales,
                  const Row* approaches, Sums& sums);

  /// The effect on `target` of a panel that ended `age` before it began, or of the panel itself.
  /// Below `smooth_lag` the integrand has no features.
  static void couple(const Diffusion&, const Panel& target, const Panel& source, double age,
                     double smooth_lag, Couplings& out);
};

}  // namespace firstpassage::survivors
