#pragma once

#include <memory>

#include "survivors/state_density.hpp"

namespace firstpassage::survivors {

/// What is known of a process from noisy reports, and from its not having met the barrier.
///
/// A copy is cheap, and a report costs the same however many came before it.
class Filter {
 public:
  Filter() = default;
  Filter(std::shared_ptr<const KilledProcess> process, double start, double barrier);

  /// Takes in a value seen at a time after 0, and not before the last one.
  void observe(double time, double value, double noise);

  const KilledProcess& process() const { return *process_; }
  double time() const { return time_; }

  /// The density of the distance from the barrier. There is none before the first report.
  const StateDensity& state() const { return *state_; }
  bool has_state() const { return state_ != nullptr; }

  /// The logarithm of the joint density of the values and of survival up to the last.
  double log_likelihood() const { return log_earlier_ + state_->evidence().log; }

  /// In the process's own coordinate.
  double state_pdf(double x) const;
  Moments state_moments() const;

 private:
  Moments forecast() const;
  std::shared_ptr<const StateDensity> update() const;
  bool is_simultaneous(double time, const Report& report) const;

  std::shared_ptr<const KilledProcess> process_;
  double barrier_ = 0, direction_ = 1, start_distance_ = 0;
  // The last step is kept whole, so that another report at the same time can be merged into it.
  std::shared_ptr<const StateDensity> state_before_, state_;
  double time_before_ = 0, time_ = 0;
  Report report_{};
  double log_earlier_ = 0;
};

/// The relative error beyond which the filter raises rather than answers.
inline constexpr double filter_tolerance = 1e-9;

}  // namespace firstpassage::survivors
