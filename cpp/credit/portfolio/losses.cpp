#include "credit/portfolio/losses.hpp"

#include <list>
#include <mutex>
#include <utility>

#include "credit/portfolio/weighted_sample.hpp"

namespace firstpassage::credit {
namespace {

void note(const Scenario& scenario, std::uint64_t first, const Exposures& exposures,
          Outcomes& outcomes) {
  const std::size_t row = scenario.number - first;
  outcomes.loss[row] = exposures.loss(scenario.defaults);
  outcomes.defaults[row] = double(scenario.defaults.size());
  outcomes.weight[row] = scenario.weight;
  outcomes.stratum[row] = std::int64_t(scenario.stratum);
}

/// One thread's additions to a table that is too large for a copy in each.
class PartBatch {
 public:
  PartBatch(const Exposures& exposures, const Parts& parts, const LossClasses& classes,
            std::size_t strata)
      : exposures_(exposures),
        parts_(parts),
        classes_(classes),
        strata_(strata),
        by_sector_(parts.scale.size() - exposures.names()) {}

  bool full() const { return shares_.size() >= 1 << 14; }

  void add(const Scenario& scenario) {
    if (scenario.defaults.empty()) return;
    for (const Default& event : scenario.defaults) {
      const double loss = exposures_.at(event).loss;
      shares_.push_back({event.name, loss / parts_.scale[event.name]});
      if (!by_sector_.empty()) by_sector_[parts_.sector[event.name]] += loss;
    }
    for (std::size_t k = 0; k < scenario.defaults.size() && !by_sector_.empty(); ++k) {
      const std::size_t sector = parts_.sector[scenario.defaults[k].name];
      const std::size_t part = exposures_.names() + sector;
      const double loss = std::exchange(by_sector_[sector], 0);
      if (loss != 0) shares_.push_back({part, loss / parts_.scale[part]});
    }
    const auto bounds = classes_.bounds;
    const std::size_t k =
        std::ranges::lower_bound(bounds, exposures_.loss(scenario.defaults)) - bounds.begin();
    const double weight = calibrated(scenario.weight, classes_.calibration);
    entries_.push_back({k, scenario.stratum * classes_.groups / strata_, shares_.size(),
                        weight / classes_.units[k], weight * weight / classes_.square_units[k]});
  }

  void hand_in(std::span<std::int64_t> sums) {
    const std::size_t groups = classes_.groups;
    std::size_t i = 0;
    for (const Entry& entry : entries_) {
      for (; i < entry.end; ++i) {
        const auto [part, x] = shares_[i];
        std::int64_t* const row = &sums[(entry.kind * parts_.scale.size() + part) * (groups + 2)];
        row[entry.group] += std::int64_t(entry.weight * x);
        row[groups] += std::int64_t(entry.square * x);
        row[groups + 1] += std::int64_t(entry.square * x * x);
      }
    }
    entries_.clear();
    shares_.clear();
  }

 private:
  struct Entry {
    std::size_t kind, group, end;  ///< a scenario's class and group, and where its shares end
    double weight, square;         ///< in units
  };

  const Exposures& exposures_;
  const Parts& parts_;
  const LossClasses& classes_;
  std::size_t strata_;
  std::vector<double> by_sector_;
  std::vector<Entry> entries_;
  std::vector<std::pair<std::size_t, double>> shares_;  ///< parts and their x
};

}  // namespace

Outcomes scenario_outcomes(const Simulation& simulation, const Exposures& exposures) {
  Outcomes outcomes(simulation.scenarios);
  scan_defaults(simulation, exposures.detail(), [&] {
    return [&](std::size_t, const Scenario& scenario) {
      note(scenario, simulation.first, exposures, outcomes);
    };
  });
  return outcomes;
}

DefaultEvents default_events(const Simulation& simulation, const Exposures& exposures,
                             Outcomes& outcomes) {
  std::vector<DefaultEvents> by_run(simulation.runs());
  scan_defaults(simulation, joint::Detail::time, [&] {
    return [&](std::size_t run, const Scenario& scenario) {
      note(scenario, simulation.first, exposures, outcomes);
      std::ranges::sort(scenario.defaults, {}, &Default::name);
      for (const auto [name, time] : scenario.defaults) {
        by_run[run].scenario.push_back(std::int64_t(scenario.number));
        by_run[run].name.push_back(std::int64_t(name));
        by_run[run].time.push_back(time);
      }
    };
  });
  DefaultEvents all;
  for (DefaultEvents& part : by_run) {
    all.scenario.insert(all.scenario.end(), part.scenario.begin(), part.scenario.end());
    all.name.insert(all.name.end(), part.name.begin(), part.name.end());
    all.time.insert(all.time.end(), part.time.begin(), part.time.end());
    part = {};
  }
  return all;
}

void losses_by_part(const Simulation& simulation, const Exposures& exposures, const Parts& parts,
                    const LossClasses& classes, std::span<std::int64_t> sums) {
  std::list<PartBatch> batches;
  std::mutex mutex;
  std::ranges::fill(sums, 0);
  scan_defaults(simulation, exposures.detail(), [&] {
    const std::lock_guard lock(mutex);
    return
        [&, &batch = batches.emplace_back(exposures, parts, classes, simulation.source.strata())](
            std::size_t, const Scenario& scenario) {
          batch.add(scenario);
          if (!batch.full()) return;
          const std::lock_guard lock(mutex);
          batch.hand_in(sums);
        };
  });
  for (PartBatch& batch : batches) batch.hand_in(sums);
}

}  // namespace firstpassage::credit
