#pragma once

#include <memory>
#include <optional>

#include "survivors/state.hpp"

namespace firstpassage::survivors {

/// What is known of a process from noisy reports, and from its not having met the barrier.
///
/// A copy is cheap, and a report costs the same however many came before it.
class Filter {
 public:
  Filter() = default;
  Filter(std::shared_ptr<const KilledProcess> process, double start, double barrier);

  /// The same filter, before any report, from a random start on the same side of the barrier.
  Filter with_start(std::shared_ptr<const Law> law, Case which) const;

  /// Takes in values seen at ascending times after 0, none before the last one. A value that is NaN
  /// tells of survival alone.
  void observe(std::span<const double> times, std::span<const double> values,
               std::span<const double> noises);

  const KilledProcess& process() const { return *process_; }
  double time() const { return time_; }

  /// The law of the distance from the barrier. There is none before the first report.
  const State& state() const { return *state_; }
  bool has_state() const { return state_.has_value(); }

  /// The logarithm of the joint density of the values and of survival up to the last.
  double log_likelihood() const { return log_earlier_ + state_->density().evidence().log; }

  /// In the process's own coordinate.
  double state_pdf(double x) const;
  Moments state_moments() const;

 private:
  void observe(double time, double value, double noise);
  bool is_simultaneous(double time, const Report& report) const;

  std::shared_ptr<const KilledProcess> process_;
  double barrier_ = 0, direction_ = 1;
  // The last step is kept whole, so that a later report can be merged into it.
  State state_before_;
  std::optional<State> state_;
  double time_before_ = 0, time_ = 0;
  Report report_;
  double log_earlier_ = 0;
};

/// The relative error beyond which the filter raises rather than answers.
inline constexpr double filter_tolerance = 1e-9;

}  // namespace firstpassage::survivors
