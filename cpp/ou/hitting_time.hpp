#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "ou/propagator.hpp"

namespace firstpassage::ou {

using survivors::Moments;

/// E exp(-s T) for the hitting time T from a position, by its logarithm.
double log_laplace(const Spectrum& spectrum, double from, double s);

/// In the user's unit of time, since in the standard one they can be out of range.
Moments moments(const Spectrum& spectrum, double from, double kappa);

/// The hitting time from one start, in standard units. Safe to share.
class HittingTime {
 public:
  HittingTime(std::shared_ptr<const Spectrum> spectrum, double start)
      : spectrum_(std::move(spectrum)), start_(start) {}

  const Spectrum& spectrum() const { return *spectrum_; }

  LogValue passage(Passage passage, double time) const;
  LogValue hazard(double time) const;

  /// The coefficient of a mode in the survival function.
  Scaled amplitude(const Mode& mode) const {
    return survival_amplitude(mode, spectrum_->eigenfunction(mode, start_));
  }

 private:
  struct Term {
    double rate, log_rate;
    Scaled amplitude;
  };

  /// The longest series that is cheaper than a contour, once a few times share it.
  static constexpr std::size_t max_terms = 32;

  Term term(std::size_t n) const;
  ModeSum short_series(Passage passage, double time) const;

  std::shared_ptr<const Spectrum> spectrum_;
  double start_;
  // Terms are only appended, so those below the count are read without the lock.
  mutable std::array<Term, max_terms> terms_;
  mutable std::atomic<std::size_t> term_count_ = 0;
};

}  // namespace firstpassage::ou
