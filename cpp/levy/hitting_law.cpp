#include "levy/hitting_law.hpp"

#include "levy/passage_sampler.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::levy {

HittingLaw::HittingLaw(std::shared_ptr<const Processes> processes, std::span<const Case> members,
                       std::span<const double> start, std::span<const double> barrier)
    : processes_(std::move(processes)),
      members_(members.begin(), members.end()),
      rises_(members.size()) {
  for (std::size_t i = 0; i < size(); ++i) rises_[i] = barrier[i] - start[i];
}

UpwardPassage HittingLaw::passage(Case which) const {
  const Exponent exponent = processes_->exponent(members_[which]);
  return UpwardPassage(rises_[which] < 0 ? exponent.mirrored() : exponent, std::abs(rises_[which]));
}

/// What the cases of one process and direction share.
struct HittingLaw::Workspace {
  UpwardPassage passage;
  std::optional<PassageSampler> sampler{};
};

/// Each position is visited with the passage set to its level.
void HittingLaw::for_each(std::span<const Case> cases,
                          const std::function<void(Workspace&, std::size_t)>& visit) const {
  const auto family = [&](std::size_t i) {
    return 2 * members_[cases[i]] + (rises_[cases[i]] < 0);
  };
  for_each_group(cases.size(), family, [&](std::span<const std::size_t> group) {
    Workspace shared{passage(cases[group.front()])};
    // Times of one level share their transforms too, if they are asked in a row.
    const auto level = [&](std::size_t k) { return std::abs(rises_[cases[group[k]]]); };
    for_each_group(group.size(), level, [&](std::span<const std::size_t> row) {
      shared.passage.set_level(level(row.front()));
      for (const std::size_t k : row) {
        visit(shared, group[k]);
        check_interrupt();
      }
    });
  });
}

void HittingLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                          std::span<double> out) const {
  for_each(cases, [&](Workspace& work, std::size_t i) { out[i] = work.passage(quantity, x[i]); });
}

void HittingLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                      std::span<double> out) const {
  const Seed own = seed.derive("jump passage");
  for_each(cases, [&](Workspace& work, std::size_t i) {
    if (!work.sampler) work.sampler.emplace(work.passage);
    out[i] = work.sampler->draw({own, first + i});
  });
}

}  // namespace firstpassage::levy
