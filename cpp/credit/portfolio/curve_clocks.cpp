#include "credit/portfolio/curve_clocks.hpp"

#include <algorithm>

#include "credit/portfolio/certain_defaults.hpp"
#include "inverse/clock.hpp"

namespace firstpassage::credit {
namespace {

struct Knots {
  Knots(const SurvivalCurve& curves, double horizon) {
    for (Case name = 0; name < curves.size(); ++name) {
      last.push_back(certain_default_knot(curves, name, horizon).value_or(horizon));
      // Curves that were put on a common grid have many knots at which nothing changes.
      const auto knots = curves.inner_knots(name), rates = curves.rates(name);
      for (std::size_t k = 0; k < knots.size(); ++k) {
        if (rates[k] != rates[k + 1] && knots[k] < last[name]) all.push_back(knots[k]);
      }
    }
    std::ranges::sort(all);
  }

  /// The distinct knots that at least so many names have.
  std::vector<double> shared_by(std::size_t names) const {
    std::vector<double> knots;
    for (auto run = all.begin(), end = run; run != all.end(); run = end) {
      end = std::upper_bound(run, all.end(), *run);
      if (std::size_t(end - run) >= names) knots.push_back(*run);
    }
    return knots;
  }

  std::vector<double> last;  ///< by name: the last that its clock follows
  std::vector<double> all;   ///< ascending, once for each name that has it
};

}  // namespace

std::size_t count_knots(const SurvivalCurve& curves, double horizon) {
  return Knots(curves, horizon).shared_by(1).size();
}

joint::Clocks curve_clocks(const SurvivalCurve& curves, double decay_rate, double horizon,
                           Cutting cutting) {
  const Knots knots(curves, horizon);
  joint::Clocks clocks{knots.shared_by(1), {}, {}};
  auto& edges = clocks.edges;
  if (edges.size() > cutting.most_knots) {
    constexpr std::size_t widely = 4;  // shared by one name in so many
    edges = knots.shared_by(curves.size() / widely + 2);
    if (edges.size() > cutting.pieces) edges.clear();
    for (double k = 1; k < cutting.pieces; ++k) edges.push_back(horizon * (k / cutting.pieces));
    clocks.inverse = [&curves, decay_rate, last = knots.last](Case name, double reading) {
      const double time = inverse::Clock{curves, name, decay_rate}.time_at(reading);
      return time < last[name] ? time : infinity;
    };
  }
  edges.insert(edges.end(), {0, horizon});
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

  const auto reading = [&](Case name, double t) {
    const inverse::Clock clock{curves, name, decay_rate};
    const double knot = knots.last[name];
    if (t <= knot) return clock.reading(t);
    return knot > 0 ? clock.reading(knot) + (t - knot) * curves.hazard(name, knot) / decay_rate : 0;
  };
  clocks.advances.reserve(clocks.pieces() * curves.size());
  for (std::size_t k = 1; k < edges.size(); ++k) {
    for (Case name = 0; name < curves.size(); ++name) {
      const double advance = reading(name, edges[k]) - reading(name, edges[k - 1]);
      clocks.advances.push_back(std::max(advance, 0.0));
    }
  }
  return clocks;
}

}  // namespace firstpassage::credit
