#pragma once

#include "levy/processes.hpp"
#include "levy/upward_passage.hpp"

namespace firstpassage::levy {

/// The time at which a jump diffusion first reaches or passes a barrier.
///
/// A case costs sixteen bytes. Roots live for one call, in which the cases of a process share them.
class HittingLaw final : public Law {
 public:
  /// Case i belongs to process `members[i]`.
  HittingLaw(std::shared_ptr<const Processes> processes, std::span<const Case> members,
             std::span<const double> start, std::span<const double> barrier);

  std::size_t size() const override { return members_.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override { return passage(which).hit_probability(0); }
  double mean(Case which) const override { return passage(which).mean(0); }
  double variance(Case which) const override { return passage(which).variance(0); }
  std::vector<double> breakpoints(Case k) const override { return passage(k).breakpoints(0); }
  std::size_t grain() const override { return 1024; }

 private:
  struct Workspace;

  UpwardPassage passage(Case which) const;
  void for_each(std::span<const Case> cases,
                const std::function<void(Workspace&, std::size_t position)>& visit) const;

  std::shared_ptr<const Processes> processes_;
  std::vector<Case> members_;
  std::vector<double> rises_;  ///< barrier - start
};

}  // namespace firstpassage::levy
