#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "credit/portfolio/scenario_scan.hpp"

namespace firstpassage::credit {

/// Each scenario's loss and number of defaults. `severity` is each name's loss on default.
void scenario_losses(const Simulation& simulation, std::span<const double> severity,
                     std::span<double> losses, std::span<std::int64_t> counts);

/// How often each name defaults among the scenarios whose loss lies in each class. A loss is in
/// class k if it is above k of the ascending `bounds`. Returns classes x names.
std::vector<std::int64_t> defaults_by_loss(const Simulation& simulation,
                                           std::span<const double> severity,
                                           std::span<const double> bounds);

struct DefaultEvents {
  std::vector<std::int64_t> scenario, name;
  std::vector<double> time;
};

/// Every default, ordered by scenario and name.
DefaultEvents default_events(const Simulation& simulation);

}  // namespace firstpassage::credit
