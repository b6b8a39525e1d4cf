#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "credit/portfolio/exposures.hpp"
#include "credit/portfolio/scenario_scan.hpp"

namespace firstpassage::credit {

/// Each scenario's loss and number of defaults.
void scenario_losses(const Simulation& simulation, const Exposures& exposures,
                     std::span<double> losses, std::span<std::int64_t> counts);

/// How many defaults fall on each step of the exposures, among the scenarios whose loss lies in
/// each class. A loss is in class k if it is above k of the ascending `bounds`. Fills classes x
/// steps.
void defaults_by_loss(const Simulation& simulation, const Exposures& exposures,
                      std::span<const double> bounds, std::span<std::int64_t> counts);

struct DefaultEvents {
  std::vector<std::int64_t> scenario, name;
  std::vector<double> time;
};

/// Every default, ordered by scenario and name. Also fills each scenario's loss.
DefaultEvents default_events(const Simulation& simulation, const Exposures& exposures,
                             std::span<double> losses);

}  // namespace firstpassage::credit
