#pragma once

#include <functional>
#include <span>
#include <vector>

namespace firstpassage::joint {

/// A clock for each name, all cut into pieces at the same `edges`.
struct Clocks {
  std::vector<double> edges;     ///< calendar times, from 0 to the horizon
  std::vector<double> advances;  ///< pieces x names: how far each clock moves in each piece
  /// The first time at which a name's clock shows a reading. Without it, every clock runs at a
  /// steady rate within each piece.
  std::function<double(std::size_t name, double reading)> inverse;

  std::size_t pieces() const { return edges.size() - 1; }
  std::size_t names() const { return advances.size() / pieces(); }
  /// A piece's part of the horizon.
  double share(std::size_t piece) const { return (edges[piece + 1] - edges[piece]) / edges.back(); }
  double advance(std::size_t piece, std::size_t name) const {
    return advances[piece * names() + name];
  }

  /// Every clock's reading at the horizon.
  std::vector<double> totals() const;

  /// The calendar time at which a clock has made a fraction of its advance over a piece.
  double time_within(std::size_t name, std::size_t piece, double fraction) const;

  /// The first time at which a clock shows `reading`, which is at most its total.
  double time_at(std::size_t name, double reading) const;

  /// Each piece cut into equal advances, by halving it so many times.
  Clocks halved(std::span<const int> halvings) const;
};

}  // namespace firstpassage::joint
