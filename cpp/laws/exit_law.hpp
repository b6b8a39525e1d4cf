#pragma once

#include "laws/exit.hpp"

namespace firstpassage {

/// Which exits count as a hit.
enum class ExitPart { lower, upper, either };

/// The law of the time of an exit, which is infinite for the exits that do not count.
class ExitLaw final : public Law {
 public:
  /// If `is_given`, the law is conditional on a finite time.
  ExitLaw(std::shared_ptr<const Exits> exits, ExitPart part, bool is_given)
      : exits_(std::move(exits)), part_(part), is_given_(is_given) {}

  std::size_t size() const override { return exits_->size(); }
  std::size_t grain() const override { return exits_->grain(); }
  void evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
            std::span<double> out) const override;
  double hit_probability(Case which) const override { return ask(which, &Law::hit_probability); }
  double mean(Case which) const override { return ask(which, &Law::mean); }
  double variance(Case which) const override { return ask(which, &Law::variance); }
  std::vector<double> breakpoints(Case) const override;

 private:
  /// Puts a question to the law of one parameter set.
  double ask(Case which, double (Law::*question)(Case) const) const;

  std::shared_ptr<const Exits> exits_;
  ExitPart part_;
  bool is_given_;
};

/// In parallel, one for each of `cases`. A path that never leaves is not at the upper barrier.
void draw(const Exits& exits, Seed seed, std::span<const Case> cases, std::span<double> times,
          std::span<bool> is_upper, int threads);

/// In parallel, the log density of each time at its own side. With no `cases`, time i belongs to
/// parameter set i: a million of them would cost as much to list as to evaluate.
void side_log_densities(const Exits& exits, std::span<const Case> cases,
                        std::span<const double> times, std::span<const bool> is_upper,
                        std::span<double> out, int threads);

/// By simulation if the exit offers that, and otherwise by inversion.
ExitDraw draw_exit(Exit& exit, RandomStream& random);

}  // namespace firstpassage
