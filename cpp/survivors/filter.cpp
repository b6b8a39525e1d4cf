#include "survivors/filter.hpp"

#include <iomanip>

namespace firstpassage::survivors {
namespace {

/// Two reports count as simultaneous if that changes their likelihood by less than this.
constexpr double unseen_change = filter_tolerance / 10;

}  // namespace

Filter::Filter(std::shared_ptr<const KilledProcess> process, double start, double barrier)
    : process_(std::move(process)),
      barrier_(barrier),
      direction_(start < barrier ? -1 : 1),
      state_before_(std::abs(start - barrier)) {}

Filter Filter::with_start(std::shared_ptr<const Law> law, Case which) const {
  Filter filter = *this;
  filter.state_before_ = State({std::move(law), which, barrier_, direction_});
  return filter;
}

/// Whether the last report would say the same had it come at this time.
bool Filter::is_simultaneous(double time, const Report& report) const {
  if (time == time_) return true;
  const double gap = time - time_, mean = state_->moments().mean, noise = report_.noise;
  const double later_miss = report.noise < infinity ? std::abs(report.position - mean) : 0;
  const double misfit = 1 + (std::abs(report_.position - mean) + later_miss) / noise;
  const double blur = process_->sigma * misfit / noise;
  return gap * (blur * blur + std::abs(process_->drift(mean)) * misfit / noise) < unseen_change &&
         gap < unseen_change * (time_ - time_before_);
}

void Filter::observe(std::span<const double> times, std::span<const double> values,
                     std::span<const double> noises) {
  for (std::size_t k = 0; k < times.size(); ++k) {
    // Survival to a later time implies survival to this one.
    if (!std::isnan(values[k]) || k + 1 == times.size()) observe(times[k], values[k], noises[k]);
  }
}

void Filter::observe(double time, double value, double noise) {
  const bool is_missing = std::isnan(value);
  const Report report = is_missing ? Report{} : Report{direction_ * (value - barrier_), noise};
  if (report_.noise == infinity) {
    report_ = report;  // nothing has been seen since the state before
  } else if (!is_simultaneous(time, report)) {
    log_earlier_ = log_likelihood();
    state_before_ = *state_;
    time_before_ = time_;
    report_ = report;
  } else if (!is_missing) {
    // Two Gaussian likelihoods multiply to one, and a factor for how far they disagree.
    const double both = std::hypot(report_.noise, noise);
    const double disagreement = (report.position - report_.position) / both;
    log_earlier_ -= disagreement * disagreement / 2 + std::log(both) + log_sqrt_two_pi;
    report_ = {std::lerp(report_.position, report.position, std::pow(report_.noise / both, 2)),
               report_.noise * (noise / both)};
  }
  time_ = time;

  const double elapsed = time - time_before_;
  const auto failure = [&](const char* reason) {
    if (is_missing) {
      return ConvergenceError(message("survival to time ", time, " cannot be filtered: ", reason));
    }
    const auto [mean, variance] = process_->forecast(state_before_.moments(), elapsed);
    const double surprise =
        std::abs(report.position - mean) / std::hypot(std::sqrt(variance), noise);
    return ConvergenceError(message(
        "the report ", value, " at time ", std::setprecision(15), time, std::setprecision(3),
        " cannot be filtered: ", reason, ". It comes ", elapsed,
        time_before_ > 0 ? " after the one before" : " after the start", ", about ",
        std::round(surprise),
        " standard deviations from its prediction; check the time, the value and noise_sd"));
  };
  try {
    state_ = state_before_.after(*process_, elapsed, report_);
  } catch (const ConvergenceError& error) {
    throw failure(error.what());
  }
  if (!(state_->density().evidence().error < filter_tolerance)) {
    throw failure("it depends on a tail of the state's density that is not known accurately");
  }
}

double Filter::state_pdf(double x) const {
  if (std::isnan(x)) return x;
  const double distance = direction_ * (x - barrier_);
  if (distance <= 0 || distance > process_->width) return 0;
  return state_->density()(distance).checked_value(filter_tolerance, "the density of the state at ",
                                                   x);
}

Moments Filter::state_moments() const {
  return {barrier_ + direction_ * state_->moments().mean, state_->moments().variance};
}

}  // namespace firstpassage::survivors
