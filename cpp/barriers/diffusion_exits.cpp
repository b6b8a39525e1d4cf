#include "barriers/diffusion_exits.hpp"

#include "brownian/broken_line.hpp"
#include "runtime/errors.hpp"
#include "survivors/volterra_exit.hpp"

namespace firstpassage::barriers {
namespace {

using survivors::Knots;
using SharedKnots = std::shared_ptr<const Knots>;

/// Null for a function.
SharedKnots knots_of(const Barrier& barrier, Case which) {
  if (const auto* fixed = std::get_if<Column>(&barrier)) {
    return std::make_shared<Knots>(Knots{{0}, {(*fixed)[which]}});
  }
  const auto* knots = std::get_if<SharedKnots>(&barrier);
  return knots ? *knots : nullptr;
}

}  // namespace

DiffusionExits::DiffusionExits(std::size_t size, Diffusions diffusions, Barrier lower,
                               Barrier upper, bool finds_side)
    : Exits(size),
      diffusions_(std::move(diffusions)),
      barriers_{std::move(lower), std::move(upper)},
      finds_side_(finds_side) {
  group_by([&](Case k) {
    const auto& [drift, kappa, theta, sigma, start] = diffusions_;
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
    const SharedKnots knots = knots_of(barrier, k);
    const double level =
        knots ? knots->levels.front() : std::get<FunctionBarrier>(barrier).first_level;
    if (finds_side_ && start < level) side = ExitSide::upper;
    const double sign = side == ExitSide::upper ? 1 : -1, distance = sign * (level - start);
    if (distance <= 0) return immediate_exit(side);
    if (knots && is_single && kappa == 0) {
      std::vector<double> drifts(knots->times.size());
      for (std::size_t j = 0; j < drifts.size(); ++j)
        drifts[j] = sign * (knots->slope_of(j) - drift) / sigma;
      return brownian::broken_line_exit(side, distance / sigma, knots->times, std::move(drifts));
    }
    present.push_back(
        {sign, knots ? boundary_through(knots)
                     : survivors::boundary_along(std::get<FunctionBarrier>(barrier).function, level,
                                                 distance, sigma)});
  }
  if (present.empty()) throw InputError("there must be a barrier");
  return volterra_exit(
      survivors::Volterra({drift / sigma, kappa}, start, sigma, std::move(present)));
}

}  // namespace firstpassage::barriers
