#include "levy/hitting_law.hpp"

#include "levy/passage_sampler.hpp"
#include "levy/upward_passage.hpp"
#include "runtime/grouping.hpp"
#include "runtime/parallel.hpp"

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

/// Calls visit(passage, rows) once for each process and direction. Then rows(each) calls each(i)
/// for its positions i, with the passage set to their level.
template <class Visit>
void HittingLaw::for_each_passage(std::span<const Case> cases, Visit visit) const {
  const auto family = [&](std::size_t i) {
    return 2 * members_[cases[i]] + (rises_[cases[i]] < 0);
  };
  for_each_group(cases.size(), family, [&](std::span<const std::size_t> group) {
    UpwardPassage shared = passage(cases[group.front()]);
    // Times of one level share their transforms too, if they are asked in a row.
    const auto level = [&](std::size_t k) { return std::abs(rises_[cases[group[k]]]); };
    visit(shared, [&](auto each) {
      for_each_group(group.size(), level, [&](std::span<const std::size_t> row) {
        shared.set_level(level(row.front()));
        for (const std::size_t k : row) {
          each(group[k]);
          check_interrupt();
        }
      });
    });
  });
}

void HittingLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                          std::span<double> out) const {
  for_each_passage(cases, [&](UpwardPassage& passage, auto rows) {
    rows([&](std::size_t i) { out[i] = passage(quantity, x[i]); });
  });
}

void HittingLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                      std::span<double> out) const {
  const Seed own = seed.derive("jump passage");
  for_each_passage(cases, [&](UpwardPassage& passage, auto rows) {
    PassageSampler sampler(passage);
    rows([&](std::size_t i) { out[i] = sampler.draw({own, first + i}); });
  });
}

double HittingLaw::hit_probability(Case which) const { return passage(which).hit_probability(0); }
double HittingLaw::mean(Case which) const { return passage(which).mean(0); }
double HittingLaw::variance(Case which) const { return passage(which).variance(0); }

std::vector<double> HittingLaw::breakpoints(Case which) const {
  return passage(which).breakpoints(0);
}

}  // namespace firstpassage::levy
