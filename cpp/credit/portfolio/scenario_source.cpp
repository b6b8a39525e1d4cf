#include "credit/portfolio/scenario_source.hpp"

#include <map>
#include <mutex>
#include <vector>

#include "runtime/parallel.hpp"

namespace firstpassage::credit {

using Visitor = ScenarioSource::Visitor;

std::span<Default> list_defaults(std::span<const double> row, std::span<Default> room) {
  std::size_t found = 0;
  for (std::size_t name = 0; name < row.size(); ++name) {
    room[found].name = name;
    found += row[name] < infinity;
  }
  for (Default& event : room.first(found)) event.time = row[event.name];
  return room.first(found);
}

ScenarioSource plain_scenarios(const joint::Sampler& sampler) {
  const std::size_t names = sampler.names;
  const auto worker = [=](Seed seed, joint::Detail detail) {
    return [names, fill = sampler.worker(seed, detail),
            rows = std::vector<double>(sampler.block * names), room = std::vector<Default>(names)](
               std::uint64_t first, std::size_t count, const Visitor& visit) mutable {
      fill(first, std::span(rows).first(count * names));
      for (std::size_t slot = 0; slot < count; ++slot) {
        visit({first + slot, list_defaults(std::span(rows).subspan(slot * names, names), room)});
      }
    };
  };
  return {names, sampler.block, 1, worker};
}

ScenarioSource remembered(ScenarioSource source) {
  static constexpr std::size_t most_bytes = std::size_t{1} << 26;
  using Key = std::array<std::uint64_t, 4>;
  using Block = std::vector<std::pair<Scenario, std::vector<Default>>>;
  struct Memory {
    std::mutex mutex;
    std::map<Key, Block> blocks;
    std::size_t bytes = 0;  ///< of all that were ever kept
  };
  source.worker = [source, memory = std::make_shared<Memory>()](Seed seed, joint::Detail detail) {
    return [=, draw = source.worker(seed, detail)](std::uint64_t first, std::size_t count,
                                                   const Visitor& visit) {
      const Key key{seed.key, std::uint64_t(detail), first, count};
      std::unique_lock lock(memory->mutex);
      auto kept = memory->blocks.extract(key);
      const bool has_room = memory->bytes < most_bytes;
      lock.unlock();
      if (kept) {
        for (auto& [old, defaults] : kept.mapped())
          visit({old.number, defaults, old.weight, old.stratum});
        return;
      }
      if (!has_room) return draw(first, count, visit);

      Block block;
      std::size_t bytes = 0;
      draw(first, count, [&](const Scenario& scenario) {
        block.push_back({scenario, {scenario.defaults.begin(), scenario.defaults.end()}});
        bytes += sizeof(Block::value_type) + scenario.defaults.size_bytes();
        visit(scenario);
      });
      lock.lock();
      memory->bytes += bytes;
      memory->blocks.emplace(key, std::move(block));
    };
  };
  return source;
}

void Simulation::for_each_run(joint::Detail detail,
                              const std::function<void(std::size_t, const Scan&)>& work) const {
  parallel_for_with_state(scenarios, run_length(), threads, [&] {
    return [&, draw = source.worker(seed, detail)](std::size_t begin, std::size_t end) {
      work(begin / run_length(), [&](const Visitor& visit) {
        for (std::size_t next = begin; next < end; next += source.block) {
          check_interrupt();
          draw(first + next, std::min(source.block, end - next), visit);
        }
      });
    };
  });
}

}  // namespace firstpassage::credit
