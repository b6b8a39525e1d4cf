#pragma once

#include <memory>
#include <vector>

#include "laws/law.hpp"

namespace firstpassage::inverse {

/// Replaces each cumulative hazard by the first time at which -log sf reaches it, even where sf
/// underflows.
void hazards_to_times(const Law& law, std::span<const Case> cases, std::span<double> values);

/// The hitting time of a process that runs on the clock which gives it a target's law (Davis and
/// Pistorius, Theorem 2.2). Probabilities are those of the process, at the reading of the clock.
class TimeChangedLaw final : public Law {
 public:
  struct Match {
    Case target_case, passage_case;
    /// The constant hazard of a quasi-stationary start, or zero for any other.
    double decay_rate;
  };

  /// `passage` is the hitting time on the process's own clock.
  TimeChangedLaw(std::shared_ptr<const Law> target, std::shared_ptr<const Law> passage,
                 std::vector<Match> matches);

  /// The time that has passed for the process by each calendar time.
  void read_clock(std::span<const Case> cases, std::span<const double> times,
                  std::span<double> out) const;

  std::size_t size() const override { return matches_.size(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override { return at(Quantity::cdf, which, infinity); }
  double mean(Case which) const override { return target_->mean(target_case(which)); }
  double variance(Case which) const override { return target_->variance(target_case(which)); }
  double origin(Case which) const override { return target_->origin(target_case(which)); }
  std::vector<double> breakpoints(Case which) const override {
    return target_->breakpoints(target_case(which));
  }
  std::pair<const Law&, Case> plainest(Case which) const override {
    return target_->plainest(target_case(which));
  }
  std::size_t grain() const override { return passage_->grain(); }

 private:
  Case target_case(Case which) const { return matches_[which].target_case; }
  std::vector<Case> cases_of(Case Match::* part, std::span<const Case> cases) const;
  void readings_to_times(std::span<const Case> cases, std::span<double> values) const;

  std::shared_ptr<const Law> target_, passage_;
  std::vector<Match> matches_;
};

}  // namespace firstpassage::inverse
