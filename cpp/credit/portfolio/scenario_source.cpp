#include "credit/portfolio/scenario_source.hpp"

#include <vector>

namespace firstpassage::credit {
namespace {

class PlainScenarios final : public ScenarioSource {
 public:
  explicit PlainScenarios(std::shared_ptr<const joint::Sampler> sampler)
      : sampler_(std::move(sampler)) {}

  std::size_t names() const override { return sampler_->names(); }
  std::size_t block() const override { return sampler_->block(); }
  std::size_t strata() const override { return 1; }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return [names = names(), fill = sampler_->worker(seed, detail),
            rows = std::vector<double>(block() * names()), room = std::vector<Default>(names())](
               std::uint64_t first, std::size_t count, const Visitor& visit) mutable {
      fill(first, std::span(rows).first(count * names));
      for (std::size_t slot = 0; slot < count; ++slot) {
        visit({first + slot, list_defaults(std::span(rows).subspan(slot * names, names), room)});
      }
    };
  }

 private:
  std::shared_ptr<const joint::Sampler> sampler_;
};

}  // namespace

std::span<Default> list_defaults(std::span<const double> row, std::span<Default> room) {
  std::size_t found = 0;
  for (std::size_t name = 0; name < row.size(); ++name) {
    room[found].name = name;
    found += row[name] < infinity;
  }
  for (Default& event : room.first(found)) event.time = row[event.name];
  return room.first(found);
}

std::unique_ptr<ScenarioSource> plain_scenarios(std::shared_ptr<const joint::Sampler> sampler) {
  return std::make_unique<PlainScenarios>(std::move(sampler));
}

}  // namespace firstpassage::credit
