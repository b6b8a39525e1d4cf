#include "credit/portfolio/curve_clocks.hpp"

#include <algorithm>
#include <cmath>

#include "inverse/clock.hpp"

namespace firstpassage::credit {

joint::Clocks curve_clocks(const SurvivalCurve& curves, double decay_rate, double horizon) {
  std::vector<double> edges{0, horizon};
  for (Case name = 0; name < curves.size(); ++name) {
    for (const double knot : curves.breakpoints(name)) {
      const double after = std::nextafter(knot, infinity);
      if (knot < horizon && curves.hazard(name, knot) != curves.hazard(name, after)) {
        edges.push_back(knot);
      }
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

  std::vector<double> advances;
  advances.reserve((edges.size() - 1) * curves.size());
  for (std::size_t k = 1; k < edges.size(); ++k) {
    for (Case name = 0; name < curves.size(); ++name) {
      const inverse::Clock clock{curves, name, decay_rate};
      advances.push_back(std::max(clock.reading(edges[k]) - clock.reading(edges[k - 1]), 0.0));
    }
  }
  return {std::move(edges), std::move(advances)};
}

}  // namespace firstpassage::credit
