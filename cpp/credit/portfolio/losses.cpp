#include "credit/portfolio/losses.hpp"

#include <list>
#include <mutex>

namespace firstpassage::credit {

void scenario_losses(const Simulation& simulation, const Exposures& exposures,
                     std::span<double> losses, std::span<std::int64_t> counts) {
  scan_defaults(simulation, exposures.detail(), [&] {
    return [&](std::size_t, std::size_t scenario, std::span<Default> defaults) {
      losses[scenario] = exposures.loss(defaults);
      counts[scenario] = std::ssize(defaults);
    };
  });
}

void defaults_by_loss(const Simulation& simulation, const Exposures& exposures,
                      std::span<const double> bounds, std::span<std::int64_t> counts) {
  // The table can be too large for a copy in each thread, so threads hand in batches of its cells.
  using Batch = std::vector<std::size_t>;
  constexpr std::size_t batch_size = 1 << 14;
  std::list<Batch> batches;
  std::mutex mutex;
  const auto hand_in = [&](Batch& batch) {
    const std::lock_guard lock(mutex);
    for (const std::size_t cell : batch) ++counts[cell];
    batch.clear();
  };

  const auto steps = exposures.steps();
  std::ranges::fill(counts, 0);
  scan_defaults(simulation, exposures.detail(), [&] {
    const std::lock_guard lock(mutex);
    return [&, &batch = batches.emplace_back()](std::size_t, std::size_t,
                                                std::span<Default> defaults) {
      const auto row = std::ranges::lower_bound(bounds, exposures.loss(defaults)) - bounds.begin();
      for (const Default& event : defaults) {
        batch.push_back(row * steps.size() + (&exposures.at(event) - steps.data()));
      }
      if (batch.size() >= batch_size) hand_in(batch);
    };
  });
  std::ranges::for_each(batches, hand_in);
}

DefaultEvents default_events(const Simulation& simulation, const Exposures& exposures,
                             std::span<double> losses) {
  std::vector<DefaultEvents> by_run(simulation.runs());
  scan_defaults(simulation, joint::Detail::time, [&] {
    return [&](std::size_t run, std::size_t scenario, std::span<Default> defaults) {
      losses[scenario] = exposures.loss(defaults);
      for (const auto [name, time] : defaults) {
        by_run[run].scenario.push_back(std::int64_t(simulation.first + scenario));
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

}  // namespace firstpassage::credit
