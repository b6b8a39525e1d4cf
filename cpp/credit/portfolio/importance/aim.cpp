// The tail is fitted at a series of depths, each from the last, and the proposal mixes them all. A
// depth is the normal quantile of a level: 3.09 for 99.9%.

#include "credit/portfolio/importance/aim.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/importance/pilot.hpp"

namespace firstpassage::credit {
namespace {

constexpr double plain_share = 0.25;       // no weight is above its inverse
constexpr double untwisted_share = 0.125;  // of each fit: serves a route that its twist hides
constexpr double equal_share = 0.2;        // of each fit: spread evenly over its routes
constexpr double negligible_twist = 0.03;  // in strength

// The model's own scenarios serve the depths up to `body`, and a fit those within a step of its
// own.
constexpr double body = 1.3, depth_step = 1;
constexpr std::size_t most_fits = 12;

/// The fits for all levels up to this depth.
void fit_up_to(const PilotBook& book, double deepest, std::vector<TailFit>& fits) {
  TailFit fit;
  const double steps = std::floor((deepest - body) / depth_step - 0.5);
  for (double k = std::max(steps, 0.0); k >= 0; --k) {
    fit = fit_tail(book, fit, deepest - k * depth_step, infinity);
    if (!fit.routes.empty()) fits.push_back(fit);
  }
}

std::vector<TailFit> fit_levels(const PilotBook& book, const std::vector<double>& levels) {
  double highest = body, lowest = 0;  // even the mean of a book may lie in its tail
  for (const double level : levels) {
    const double depth = level > 0 ? normal_threshold(level, 1 - level) : 0;
    highest = std::max(highest, depth);
    lowest = std::min(lowest, depth);
  }
  std::vector<TailFit> fits;
  if (lowest < -body) {
    PilotBook mirrored = book;
    for (auto& pool : mirrored.pools) pool.loss = -pool.loss;
    fit_up_to(mirrored, std::min(-lowest, most_fits * depth_step), fits);
    for (TailFit& fit : fits) fit.twist.slope = -fit.twist.slope;
  }
  fit_up_to(book, highest, fits);
  return fits;
}

/// Goes ever deeper, until the largest of the amounts that can be exceeded is reached.
std::vector<TailFit> fit_losses(const PilotBook& book, const std::vector<double>& losses,
                                double certain_loss) {
  double most = 0, largest = 0;
  for (const auto& pool : book.pools) most += pool.names * std::max(pool.loss, 0.0);
  for (const double loss : losses) {
    if (loss - certain_loss < most) largest = std::max(largest, loss - certain_loss);
  }
  std::vector<TailFit> fits;
  TailFit fit;
  for (double depth = body + depth_step; fit.loss < largest && fits.size() < most_fits;
       depth += depth_step) {
    fit = fit_tail(book, fit, depth, largest);
    if (fit.routes.empty()) break;
    fits.push_back(fit);
  }
  return fits;
}

void add_fit(const TailFit& fit, double share, const PilotBook& book, Proposal& proposal) {
  const auto add_routes = [&](double part, std::size_t twist) {
    for (const Route& route : fit.routes) {
      std::vector<double> shift(proposal.components[0].shift.size());
      for (Eigen::Index k = 0; k < route.shift.size(); ++k) shift[book.factors[k]] = route.shift[k];
      const double within = std::lerp(route.share, 1.0 / double(fit.routes.size()), equal_share);
      proposal.components.push_back({part * within, std::move(shift), twist});
    }
  };
  if (fit.twist_strength < negligible_twist) return add_routes(share, 0);
  proposal.twists.push_back(fit.twist);
  proposal.twist_strength = std::max(proposal.twist_strength, fit.twist_strength);
  const double untwisted = book.factors.empty() ? 0 : untwisted_share;
  if (untwisted > 0) add_routes(share * untwisted, 0);
  add_routes(share * (1 - untwisted), proposal.twists.size());
}

}  // namespace

Proposal aim(const NameRisks& risks, const joint::FactorModel& model, const Targets& targets) {
  const PilotBook book(risks, model);
  std::vector<TailFit> fits;
  if (!book.pools.empty()) {
    fits = targets.losses.empty() ? fit_levels(book, targets.levels)
                                  : fit_losses(book, targets.losses, risks.certain_loss);
  }
  Proposal proposal{{{fits.empty() ? 1 : plain_share, std::vector<double>(model.factors), 0}}};
  // The highest level counts three times.
  const double extra = targets.losses.empty() ? 2 : 0;
  const double each = (1 - plain_share) / (double(fits.size()) + extra);
  for (const TailFit& fit : fits) {
    add_fit(fit, &fit == &fits.back() ? each * (1 + extra) : each, book, proposal);
  }
  return proposal;
}

}  // namespace firstpassage::credit
