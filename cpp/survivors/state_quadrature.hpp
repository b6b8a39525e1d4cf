#pragma once

// Many integrals of one density against kernels that are bounded by normal curves.
//
// The density's panels are the roots of binary trees of cells. A cell is sampled at its Gauss nodes
// once, and then serves every integral. Each integral is a branch-and-bound search: on a cell the
// log density lies below a chord, the chord plus the kernel's parabola has its peak in closed form,
// and cells are taken from the highest peak down, until the rest cannot change the sum. So about
// five cells are summed, however narrow the kernel or deep the tail, and there may be several
// peaks.

#include <deque>

#include "survivors/state_density.hpp"

namespace firstpassage::survivors {

/// Ascending nodes at `anchor + offsets`, with the masses `weights * exp(logs)`.
struct Cell {
  std::size_t number;  ///< counts the cells of one quadrature, so that a kernel can keep its work
  double anchor;
  Row offsets, logs, weights, errors;
};

/// What is known of a kernel beforehand. The default is the constant 1.
struct Envelope {
  /// The kernel is at most a few times exp(-precision (miss - memory * offset)^2 / 2),
  double miss = 0, memory = 0, precision = 1;
  /// or, from where the same curve with `wall_miss` has passed its peak, this constant.
  double log_plateau = -infinity, wall_miss = 0;
  /// Its finest scales beside the two ends.
  double barrier_layer = infinity, wall_layer = infinity;

  /// Takes doubles or SIMD vectors.
  template <class T>
  [[gnu::always_inline]] T exponent(T offset) const {
    const T surprise = miss - memory * offset;
    return surprise * surprise * (-0.5 * precision);
  }
};

/// The integral over one cell is exp(log_scale) * sum.
struct CellSum {
  double log_scale, sum;
  double inherited_noise, kernel_noise;  ///< the errors of `sum` from the density and the kernel
  double fall;                           ///< of the logarithm of the terms, over the cell
};

/// The density times an envelope's normal curve.
struct Summary {
  LogValue mass;
  Moments moments;
  double low, high;  ///< the offsets between which it is not negligible
};

class StateQuadrature {
 public:
  /// Sums a kernel over a cell. It is given the integral so far, as a multiple of exp(log_scale),
  /// and answers on that scale unless its terms may lie far below the envelope.
  using Kernel = std::function<CellSum(const Cell&, double log_scale, double total)>;

  /// Cells whose bound is below exp(-this) of the integral are left out. That far down a normal
  /// tail the bound is a thousand times too high, so they hold less than 1e-15 of it.
  static constexpr double negligible = 29;

  /// For kernels whose normal curves have at least this deviation.
  StateQuadrature(const StateDensity& density, double deviation);

  double anchor() const { return density_.anchor_; }

  LogValue integrate(const Envelope& envelope, const Kernel& kernel, double depth = negligible);
  Summary summarise(const Envelope& envelope, double depth = negligible);

  /// Ascending cells that cover the offsets from `low` to `high`, or none if `most` are too few.
  std::vector<const Cell*> cover(const Envelope& envelope, double low, double high,
                                 std::size_t most);

 private:
  struct Node {
    std::size_t panel;
    double low, high;        ///< offsets
    double at_low, at_high;  ///< the log of the density over the position
    double slope;            ///< of the chord between them
    double lift;             ///< raises the chord above the log density times the width
    std::size_t children = 0;
    const Cell* cell = nullptr;
  };

  void add_node(std::size_t panel, double low, double high, double at_low, double at_high);
  std::size_t children(std::size_t node);
  const Cell& cell(Node& node);
  bool is_resolved(const Node& node, const Envelope& envelope) const;

  const StateDensity& density_;
  std::vector<double> curvatures_, widest_cells_;  ///< of each panel
  std::vector<Node> nodes_;                        ///< the panels first
  std::deque<Cell> cells_;
  std::vector<std::pair<double, std::size_t>> pending_;  ///< bounds and their nodes
  std::vector<std::size_t> summed_;                      ///< the nodes of the last integral
};

}  // namespace firstpassage::survivors
