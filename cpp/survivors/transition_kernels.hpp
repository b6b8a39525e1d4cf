#pragma once

// The loops over the sixteen nodes of a cell, which take the filter's time.

#include "runtime/dispatch.hpp"
#include "survivors/image_series.hpp"
#include "survivors/state_quadrature.hpp"

namespace firstpassage::survivors {

/// The ratio of the killed density to the free one from each node, and its absolute error.
struct Shares {
  Row values, noises;
};

inline constexpr Shares whole_shares = [] {
  Shares shares{};
  shares.values.fill(1);
  return shares;
}();

/// The distances x of a cell's nodes from an end, and the A_n(x) of its image.
struct ImageSources {
  Row distances;
  std::array<Row, ImageSeries::max_terms> terms;
};

template <simd::Isa>
struct TransitionKernels {
  /// The masses times the envelope's normal curve times the shares.
  static CellSum sum(const Cell&, const Envelope&, const Shares&, double log_scale);

  /// 1 - exp(-rate * position): the chance that a Brownian bridge stays clear of the barrier.
  static void clear_bridges(const Cell&, double rate, Shares&);

  /// Fills the terms from the distances.
  static void expand(const ImageSeries&, ImageSources&);
  static void add_image(const ImageSeries&, const ImageSources&, double y,
                        const ImageSeries::Terms& at_y, const Shares& before, Shares&);
};

}  // namespace firstpassage::survivors
