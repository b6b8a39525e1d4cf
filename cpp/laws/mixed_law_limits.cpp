// A mixed law at time zero and at infinite time. These limits are not means over the start: they
// are read from its density beside the barrier and far out in its tails.

#include <algorithm>
#include <cmath>

#include "laws/mixed_law.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {
namespace {

/// The density is read no nearer to the barrier than this share of a typical start's distance.
constexpr double least_step = 1e-30;
/// Over one step, a smooth density's logarithm changes by its rounding, and by at most the second
/// number times the step's share of that distance. The third is less than any power would give.
constexpr double flux_rounding = 1e-12, steepest_smooth = 1e3, largest_smooth_change = 0.1;
/// A tail is read this many of the start's widths out. It is exponential if its rate there holds to
/// the second number when the distance doubles.
constexpr double remote_widths = 1e25, rate_tolerance = 1e-10;

}  // namespace

/// The rate at which the starts just to one side of the barrier creep over it at first.
double MixedLaw::initial_flux(Case which, double side) const {
  const Problem& problem = problems_[which];
  const auto& [member, start_case, barrier, front] = problem;
  if (side == -safe_side_ || (front.sigma == 0 && front.drift * side >= 0)) return 0;
  // As near as doubles resolve, with half their digits to spare.
  const double typical = std::abs(typical_start(start_region(which), barrier) - barrier);
  const double step =
      typical * std::max(std::sqrt(epsilon * std::abs(barrier) / typical), least_step);
  const double sigma = front.sigma * problem.stretch(barrier);
  const auto log_flux = [&](double x) {
    const double speed =
        sigma > 0 ? sigma * sigma / 2 / std::abs(x - barrier) : std::abs(front.drift);
    return start_->at(Quantity::logpdf, start_case, x) + std::log(speed);
  };
  const double near = log_flux(barrier + side * step), far = log_flux(barrier + side * 2 * step);
  if (near == -infinity) return 0;
  // A change beyond what a smooth density explains is a power of the distance.
  if (std::abs(near - far) >
      flux_rounding + std::min(steepest_smooth * step / typical, largest_smooth_change)) {
    return near > far ? infinity : 0;
  }
  return 2 * std::exp(near) - std::exp(far);
}

double MixedLaw::mass_at_origin(Case which) const {
  if (safe_side_ == 0) return 0;
  const Problem& problem = problems_[which];
  return start_->at(safe_side_ > 0 ? Quantity::cdf : Quantity::sf, problem.start_case,
                    problem.barrier);
}

double MixedLaw::pdf_at_origin(Case which) const {
  const double creeping = initial_flux(which, -1) + initial_flux(which, 1);
  if (problems_[which].front.intensity == 0 || creeping == infinity) return creeping;
  const auto jumping = [](const Law& law, Case start) { return law.at(Quantity::pdf, start, 0); };
  return creeping + mean_of(which, jumping, infinity);
}

/// The exponential rate of an unbounded tail of the start: zero if it is heavier than any, and
/// infinite if lighter.
double MixedLaw::tail_rate(Case which, double side) const {
  const Region start = start_region(which);
  const double remote = remote_widths * std::abs(start.landmarks[1] - start.landmarks[2]);
  const auto rate_at = [&](double x) {
    return -start_->at(Quantity::logpdf, problems_[which].start_case, side * x) / x;
  };
  const double near = rate_at(remote), far = rate_at(2 * remote);
  if (!std::isfinite(far)) {
    throw ConvergenceError("the hazard at infinite time is lost: the start's density underflows");
  }
  return std::abs(far - near) <= rate_tolerance * near ? far : far < near ? 0 : infinity;
}

/// Survival decays as it does from a fixed start, unless far starts are so common that they lead.
double MixedLaw::final_hazard(Case which) const {
  const auto& [member, start_case, barrier, front] = problems_[which];
  const Region start = start_region(which);
  double slowest = infinity;
  for (const double side : {-1, 1}) {
    const double end = side < 0 ? start.edges.front() : start.edges.back();
    if (side == -safe_side_ || side * (end - barrier) <= 0) continue;
    const double point = std::isinf(end) ? barrier + side * (1 + std::abs(barrier)) : end;
    const auto law = passages_({&member, 1}, {&point, 1}, {&barrier, 1});
    slowest = std::min(slowest, law->at(Quantity::hazard, 0, infinity));
    // Starts near 0 are a tail of the logarithm, and doubles end too soon to show its rate.
    if (front.is_geometric && end == 0 && slowest > 0)
      slowest = std::min(slowest, tail_decay_(member, 0));
    if (std::isfinite(end) || slowest == 0) continue;
    if (const double rate = tail_rate(which, side); rate < infinity) {
      slowest = std::min(slowest, tail_decay_(member, side * rate));
    }
  }
  return slowest;
}

}  // namespace firstpassage
