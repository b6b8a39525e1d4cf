#include "credit/portfolio/remembered_scenarios.hpp"

#include <map>
#include <mutex>
#include <tuple>
#include <vector>

namespace firstpassage::credit {
namespace {

class RememberedScenarios final : public ScenarioSource {
 public:
  explicit RememberedScenarios(std::shared_ptr<const ScenarioSource> source)
      : source_(std::move(source)) {}

  std::size_t names() const override { return source_->names(); }
  std::size_t block() const override { return source_->block(); }
  std::size_t strata() const override { return source_->strata(); }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return [=, this, draw = source_->worker(seed, detail)](std::uint64_t first, std::size_t count,
                                                           const Visitor& visit) {
      const Key key{seed.key, detail, first, count};
      std::unique_lock lock(mutex_);
      auto kept = blocks_.extract(key);
      const bool has_room = bytes_ < most_bytes;
      lock.unlock();
      if (kept) return replay(kept.mapped(), visit);
      if (!has_room) return draw(first, count, visit);

      Block block;
      std::size_t bytes = 0;
      draw(first, count, [&](const Scenario& scenario) {
        block.push_back({scenario, {scenario.defaults.begin(), scenario.defaults.end()}});
        bytes += sizeof(Block::value_type) + scenario.defaults.size_bytes();
        visit(scenario);
      });
      lock.lock();
      bytes_ += bytes;
      blocks_.emplace(key, std::move(block));
    };
  }

 private:
  using Key = std::tuple<std::uint64_t, joint::Detail, std::uint64_t, std::size_t>;
  using Block = std::vector<std::pair<Scenario, std::vector<Default>>>;
  static constexpr std::size_t most_bytes = std::size_t{1} << 26;

  static void replay(Block& block, const Visitor& visit) {
    for (auto& [scenario, defaults] : block) {
      scenario.defaults = defaults;
      visit(scenario);
    }
  }

  std::shared_ptr<const ScenarioSource> source_;
  mutable std::mutex mutex_;
  mutable std::map<Key, Block> blocks_;
  mutable std::size_t bytes_ = 0;  ///< of all that were ever kept
};

}  // namespace

std::unique_ptr<ScenarioSource> remembered(std::shared_ptr<const ScenarioSource> source) {
  return std::make_unique<RememberedScenarios>(std::move(source));
}

}  // namespace firstpassage::credit
