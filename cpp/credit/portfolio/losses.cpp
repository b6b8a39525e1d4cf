#include "credit/portfolio/losses.hpp"

#include <mutex>
#include <utility>

#include "credit/portfolio/weighted_sample.hpp"

namespace firstpassage::credit {

Outcomes scenario_outcomes(const Simulation& simulation, const Exposures& exposures,
                           DefaultEvents* events) {
  const std::size_t count = simulation.scenarios;
  Outcomes outcomes{std::vector<double>(count), std::vector<double>(count),
                    std::vector<double>(count), std::vector<std::int64_t>(count)};
  std::vector<std::vector<Default>> by_run(simulation.runs());
  const joint::Detail detail = events ? joint::Detail::time : exposures.detail();
  simulation.for_each_run(detail, [&](std::size_t run, const Simulation::Scan& scan) {
    scan([&](const Scenario& scenario) {
      const std::size_t row = scenario.number - simulation.first;
      outcomes.loss[row] = exposures.loss(scenario.defaults);
      outcomes.defaults[row] = double(scenario.defaults.size());
      outcomes.weight[row] = scenario.weight;
      outcomes.stratum[row] = std::int64_t(scenario.stratum);
      if (!events) return;
      std::ranges::sort(scenario.defaults, {}, &Default::name);
      by_run[run].insert(by_run[run].end(), scenario.defaults.begin(), scenario.defaults.end());
    });
  });
  for (std::size_t row = 0; row < count && events; ++row) {
    const auto defaults = std::size_t(outcomes.defaults[row]);
    events->scenario.insert(events->scenario.end(), defaults, std::int64_t(simulation.first + row));
  }
  for (std::vector<Default>& run : by_run) {
    for (const auto [name, time] : std::exchange(run, {})) {
      events->name.push_back(std::int64_t(name));
      events->time.push_back(time);
    }
  }
  return outcomes;
}

void losses_by_part(const Simulation& simulation, const Exposures& exposures, const Parts& parts,
                    const LossClasses& classes, std::span<std::int64_t> sums) {
  // The table is too large for a copy in each thread, so additions reach it in batches.
  constexpr std::size_t batch_size = 2048;
  struct Addition {
    std::size_t row, group;
    double plain, cross, square;  ///< w x, w^2 x and w^2 x^2, in units
  };
  const std::size_t names = exposures.names(), groups = classes.groups;
  std::mutex mutex;
  std::ranges::fill(sums, 0);
  simulation.for_each_run(exposures.detail(), [&](std::size_t, const Simulation::Scan& scan) {
    std::vector<double> by_sector(parts.scale.size() - names);
    std::vector<Addition> batch;
    const auto hand_in = [&] {
      const std::lock_guard lock(mutex);
      for (const auto& [row, group, plain, cross, square] : batch) {
        sums[row + group] += std::int64_t(plain);
        sums[row + groups] += std::int64_t(cross);
        sums[row + groups + 1] += std::int64_t(square);
      }
      batch.clear();
    };
    scan([&](const Scenario& scenario) {
      if (scenario.defaults.empty()) return;
      const double total = exposures.loss(scenario.defaults);
      const std::size_t kind =
          std::ranges::lower_bound(classes.bounds, total) - classes.bounds.begin();
      const std::size_t group = scenario.stratum * groups / simulation.source.strata;
      const double w = calibrated(scenario.weight, classes.calibration);
      const double weight = w / classes.units[kind], square = w * w / classes.square_units[kind];
      const auto add = [&](std::size_t part, double loss) {
        const std::size_t row = (kind * parts.scale.size() + part) * (groups + 2);
        const double x = loss / parts.scale[part];
        batch.push_back({row, group, weight * x, square * x, square * x * x});
      };
      for (const Default& event : scenario.defaults) {
        const double loss = exposures.at(event).loss;
        add(event.name, loss);
        if (!by_sector.empty()) by_sector[parts.sector[event.name]] += loss;
      }
      for (std::size_t k = 0; k < scenario.defaults.size() && !by_sector.empty(); ++k) {
        const std::size_t sector = parts.sector[scenario.defaults[k].name];
        if (by_sector[sector] != 0) add(names + sector, std::exchange(by_sector[sector], 0));
      }
      if (batch.size() >= batch_size) hand_in();
    });
    hand_in();
  });
}

}  // namespace firstpassage::credit
