#include "barriers/diffusion_exits.hpp"

#include "brownian/broken_line.hpp"
#include "survivors/volterra_exit.hpp"

namespace firstpassage::barriers {
namespace {

using survivors::Knots;

/// log(a / b), with all its digits also where the two are close.
double log_ratio(double a, double b) {
  if (std::abs(a - b) < b / 2) return std::log1p((a - b) / b);
  return std::isnormal(a / b) ? std::log(a / b) : std::log(a) - std::log(b);
}

/// log(barrier / start) for a barrier with knots, which curves between them.
struct LogKnots final : Knots {
  LogKnots(const Knots& knots, double start) : Knots(knots), start(start) {}

  double level(double t) override { return log_ratio(Knots::level(t), start); }
  double slope(double origin, double since) override {
    return Knots::slope(origin, since) / Knots::level(origin + since);
  }

  double start;
};

/// log(barrier / start) for a function.
std::unique_ptr<survivors::Boundary> log_curve(const FunctionBarrier& barrier, double start,
                                               double sigma) {
  // The rounding of the function leaves an absolute error in its logarithm, however small that is.
  // A fit to a finer scale than this would take it for roughness.
  constexpr double least_scale = 0.25;
  const auto logs = [function = barrier.function, start](auto times, std::span<double> levels) {
    function(times, levels);
    for (double& level : levels) level = log_ratio(level, start);
  };
  const double first = log_ratio(barrier.first_level, start);
  return survivors::boundary_along(logs, first, std::max(std::abs(first), least_scale), sigma);
}

}  // namespace

DiffusionExits::DiffusionExits(std::size_t size, Diffusions diffusions, Barrier lower,
                               Barrier upper, bool finds_side)
    : Exits(size),
      diffusions_(std::move(diffusions)),
      barriers_{std::move(lower), std::move(upper)},
      finds_side_(finds_side) {
  group_by([&](Case k) {
    const auto& [drift, kappa, theta, sigma, start, is_geometric] = diffusions_;
    std::vector row{drift[k], kappa[k], theta[k], sigma[k], start[k]};
    for (const Barrier& barrier : barriers_) {
      if (const auto* fixed = std::get_if<Column>(&barrier)) row.push_back((*fixed)[k]);
    }
    return row;
  });
}

std::unique_ptr<Exit> DiffusionExits::make(Case k) const {
  const double start = diffusions_.start[k], sigma = diffusions_.sigma[k],
               kappa = diffusions_.kappa[k];
  const double drift = diffusions_.drift[k] + kappa * (diffusions_.theta[k] - start);
  const bool is_single = barriers_[0].index() == 0 || barriers_[1].index() == 0;
  std::vector<survivors::Volterra::Barrier> present;
  for (ExitSide side : both_sides) {
    const Barrier& barrier = barriers_[std::size_t(side)];
    if (barrier.index() == 0) continue;
    const auto* curve = std::get_if<FunctionBarrier>(&barrier);
    const auto* fixed = std::get_if<Column>(&barrier);
    // Only the first level of a function is known.
    const Knots knots = curve || fixed ? Knots({0}, {curve ? curve->first_level : (*fixed)[k]})
                                       : *std::get<std::shared_ptr<const Knots>>(barrier);
    const double level = knots.levels.front();
    if (finds_side_ && start < level) side = ExitSide::upper;
    const double sign = side == ExitSide::upper ? 1 : -1, distance = sign * (level - start);
    if (distance <= 0) return immediate_exit(side);
    if (diffusions_.is_geometric) {
      present.push_back({sign, curve ? log_curve(*curve, start, sigma)
                                     : std::make_unique<LogKnots>(knots, start)});
    } else if (curve) {
      present.push_back({sign, survivors::boundary_along(curve->function, level, distance, sigma)});
    } else if (is_single && kappa == 0) {
      std::vector<double> drifts(knots.times.size());
      for (std::size_t j = 0; j < drifts.size(); ++j)
        drifts[j] = sign * (knots.slope_of(j) - drift) / sigma;
      return brownian::broken_line_exit(side, distance / sigma, knots.times, std::move(drifts));
    } else {
      present.push_back({sign, std::make_unique<Knots>(knots)});
    }
  }
  if (present.empty()) throw InputError("there must be a barrier");
  const double origin = diffusions_.is_geometric ? 0 : start;
  return volterra_exit(
      survivors::Volterra({drift / sigma, kappa}, origin, sigma, std::move(present)));
}

}  // namespace firstpassage::barriers
