#include "credit/portfolio/curve_clocks.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/certain_defaults.hpp"
#include "inverse/clock.hpp"

namespace firstpassage::credit {

joint::Clocks curve_clocks(const SurvivalCurve& curves, double decay_rate, double horizon) {
  std::vector<double> edges{0, horizon};
  std::vector<double> last_knot;  // that each clock follows
  for (Case name = 0; name < curves.size(); ++name) {
    last_knot.push_back(certain_default_knot(curves, name, horizon).value_or(horizon));
    for (const double knot : curves.breakpoints(name)) {
      const double after = std::nextafter(knot, infinity);
      if (knot < last_knot[name] && curves.hazard(name, knot) != curves.hazard(name, after)) {
        edges.push_back(knot);
      }
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

  const auto reading = [&](Case name, double t) {
    const inverse::Clock clock{curves, name, decay_rate};
    const double knot = last_knot[name];
    if (t <= knot) return clock.reading(t);
    return knot > 0 ? clock.reading(knot) + (t - knot) * curves.hazard(name, knot) / decay_rate : 0;
  };
  std::vector<double> advances;
  advances.reserve((edges.size() - 1) * curves.size());
  for (std::size_t k = 1; k < edges.size(); ++k) {
    for (Case name = 0; name < curves.size(); ++name) {
      advances.push_back(std::max(reading(name, edges[k]) - reading(name, edges[k - 1]), 0.0));
    }
  }
  return {std::move(edges), std::move(advances)};
}

}  // namespace firstpassage::credit
