#include "joint/sampling/clocks.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::joint {

std::vector<double> Clocks::totals() const {
  std::vector<double> sums(names());
  for (std::size_t i = 0; i < advances.size(); ++i) sums[i % sums.size()] += advances[i];
  return sums;
}

double Clocks::time_at(std::size_t name, double reading) const {
  if (inverse) return std::min(inverse(name, reading), edges.back());
  double last_moved = 0;
  for (std::size_t piece = 0; piece < pieces(); ++piece) {
    const double step = advance(piece, name);
    if (step == 0) continue;
    if (reading <= step) return time_within(name, piece, reading / step);
    reading -= step;
    last_moved = edges[piece + 1];
  }
  return last_moved;
}

double Clocks::time_within(std::size_t name, std::size_t piece, double fraction) const {
  const double from = edges[piece], to = edges[piece + 1];
  if (!inverse) return std::min(from + fraction * (to - from), to);
  double reading = 0;
  for (std::size_t k = 0; k < piece; ++k) reading += advance(k, name);
  return time_at(name, reading + fraction * advance(piece, name));
}

Clocks Clocks::halved(std::span<const int> halvings) const {
  Clocks finer{{edges[0]}, {}, inverse};
  for (std::size_t piece = 0; piece < pieces(); ++piece) {
    const double parts = std::ldexp(1.0, halvings[piece]);
    for (double part = 1; part <= parts; ++part) {
      finer.edges.push_back(std::lerp(edges[piece], edges[piece + 1], part / parts));
      for (std::size_t name = 0; name < names(); ++name) {
        finer.advances.push_back(advance(piece, name) / parts);
      }
    }
  }
  return finer;
}

}  // namespace firstpassage::joint
