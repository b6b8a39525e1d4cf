#include "credit/portfolio/losses.hpp"

#include <list>
#include <mutex>

namespace firstpassage::credit {
namespace {

using joint::Detail;

double total_loss(std::span<const Default> defaults, std::span<const double> severity) {
  double loss = 0;
  for (const Default& event : defaults) loss += severity[event.name];
  return loss;
}

}  // namespace

void scenario_losses(const Simulation& simulation, std::span<const double> severity,
                     std::span<double> losses, std::span<std::int64_t> counts) {
  scan_defaults(simulation, Detail::occurrence, [&] {
    return [&](std::size_t, std::size_t scenario, std::span<Default> defaults) {
      losses[scenario] = total_loss(defaults, severity);
      counts[scenario] = std::ssize(defaults);
    };
  });
}

std::vector<std::int64_t> defaults_by_loss(const Simulation& simulation,
                                           std::span<const double> severity,
                                           std::span<const double> bounds) {
  const std::size_t names = severity.size();
  std::vector<std::int64_t> total((bounds.size() + 1) * names);
  std::list<std::vector<std::int64_t>> by_thread;
  std::mutex mutex;
  scan_defaults(simulation, Detail::occurrence, [&] {
    const std::lock_guard lock(mutex);
    return [&, counts = by_thread.emplace_back(total).data()](std::size_t, std::size_t,
                                                              std::span<Default> defaults) {
      const auto row = std::ranges::lower_bound(bounds, total_loss(defaults, severity));
      for (const Default& event : defaults) ++counts[(row - bounds.begin()) * names + event.name];
    };
  });
  for (const auto& counts : by_thread) {
    std::ranges::transform(total, counts, total.begin(), std::plus{});
  }
  return total;
}

DefaultEvents default_events(const Simulation& simulation) {
  std::vector<DefaultEvents> by_run(simulation.runs());
  scan_defaults(simulation, Detail::time, [&] {
    return [&](std::size_t run, std::size_t scenario, std::span<Default> defaults) {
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
