#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace firstpassage::joint {

/// A clock for each name. All of them run at a steady rate between the same `edges`.
struct Clocks {
  std::vector<double> edges;     ///< calendar times, from 0 to the horizon
  std::vector<double> advances;  ///< pieces x names: how far each clock moves in each piece

  std::size_t pieces() const { return edges.size() - 1; }
  std::size_t names() const { return advances.size() / pieces(); }
  double advance(std::size_t piece, std::size_t name) const {
    return advances[piece * names() + name];
  }

  /// Every clock's reading at the horizon.
  std::vector<double> totals() const {
    std::vector<double> sums(names());
    for (std::size_t i = 0; i < advances.size(); ++i) sums[i % sums.size()] += advances[i];
    return sums;
  }

  /// The calendar time at a fraction of a piece.
  double time_within(std::size_t piece, double fraction) const {
    return std::min(edges[piece] + fraction * (edges[piece + 1] - edges[piece]), edges[piece + 1]);
  }

  /// The first time at which a clock shows `reading`, which is at most its total.
  double time_at(std::size_t name, double reading) const {
    const std::size_t stride = names();
    double last_moved = 0;
    for (std::size_t piece = 0; piece < pieces(); ++piece) {
      const double step = advances[piece * stride + name];
      if (step == 0) continue;
      if (reading <= step) return time_within(piece, reading / step);
      reading -= step;
      last_moved = edges[piece + 1];
    }
    return last_moved;
  }
};

}  // namespace firstpassage::joint
