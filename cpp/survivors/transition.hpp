#pragma once

// The density, after one step of time, of the paths that have not met the barrier:
//
//   free normal density * (1 + image in the barrier + image in the wall).
//
// For Brownian motion the image is exact. With mean reversion it is the series of image_series.hpp,
// which needs a short step. Where that fails, the process's own density is used, which holds for
// any step but costs fifty times as much.

#include <optional>

#include "survivors/transition_kernels.hpp"

namespace firstpassage::survivors {

/// The bound on the move from `anchor + offset` to a target.
Envelope envelope_of(const KilledProcess& process, const FreeMove& move, double anchor,
                     double target);

/// Remembers its work on each cell, so it belongs to one quadrature and one thread.
class Transition {
 public:
  Transition(const KilledProcess& process, double elapsed);

  /// Into how many equal steps a time must be cut for images to serve in each.
  static double steps_needed(const KilledProcess& process, double elapsed);

  /// Of the free move, as a function of where it starts.
  double deviation() const { return std::sqrt(move_.variance) / move_.memory; }

  /// The density at a target, from a density of starts.
  LogValue from_density(StateQuadrature& sources, double target);
  /// The same from each of some points.
  std::vector<LogValue> from_points(std::span<const double> sources, double target);

 private:
  struct Image {
    double end, inwards;  ///< the end's position, and the direction away from it
    ImageSeries series;
    std::vector<std::unique_ptr<ImageSources>> sources = {};  ///< by the numbers of their cells
    std::optional<ImageSeries::Terms> at_target = {};
  };

  void aim(double target);
  /// These two return their answer, which may be kept in `shares_`.
  const Shares& shares(const Cell& cell);
  const Shares& with_image(Image& image, const Cell& cell, const Shares& before);
  CellSum sum(const Cell& cell, const Envelope& envelope, double log_scale, double total);
  LogValue exact_density(double from, const LogValue& bound);

  const KilledProcess& process_;
  double elapsed_;
  FreeMove move_ = process_.free_move(elapsed_);
  double log_peak_ = -std::log(move_.variance) / 2 - log_sqrt_two_pi;  ///< of the free density
  double scale_ = 1 / (process_.sigma * std::sqrt(elapsed_ / 2));  ///< of distances in the images
  bool is_short_ = steps_needed(process_, elapsed_) == 1;
  std::vector<Image> images_;
  std::unique_ptr<Span> span_;
  double target_ = 0;
  Shares shares_;
};

}  // namespace firstpassage::survivors
