#include "survivors/filter.hpp"

#include <iomanip>

#include "runtime/errors.hpp"

namespace firstpassage::survivors {

Filter::Filter(std::shared_ptr<const KilledProcess> process, double start, double barrier)
    : process_(std::move(process)),
      barrier_(barrier),
      direction_(start < barrier ? -1 : 1),
      start_distance_(std::abs(start - barrier)) {}

/// Roughly where the last report should have found the process.
Moments Filter::forecast() const {
  const Moments before = state_before_ ? state_before_->moments() : Moments{start_distance_, 0};
  return process_->forecast(before, time_ - time_before_);
}

std::shared_ptr<const StateDensity> Filter::update() const {
  const double elapsed = time_ - time_before_, width = process_->width;
  const std::unique_ptr<Span> span = process_->span(elapsed);
  const auto predicted = [&](double to) {
    to = std::min(to, width);
    if (!state_before_) return span->density(start_distance_, to);
    LogValue density = state_before_->average(
        [&](double from) { return span->density(std::min(from, width), to); });
    // Over a very short gap the rounding of the nodes is a visible part of a step.
    density.error += epsilon / 2 * to / (process_->sigma * std::sqrt(elapsed));
    return density;
  };
  const double drift = std::max(std::abs(process_->drift(0)),
                                width < infinity ? std::abs(process_->drift(width)) : 0);
  const double sigma = process_->sigma, layer = sigma * std::min(std::sqrt(elapsed), sigma / drift);
  return std::make_shared<StateDensity>(Prediction{predicted, forecast(), width, layer}, report_);
}

/// Whether the last report would say the same, to ten digits, had it come at this time.
bool Filter::is_simultaneous(double time, const Report& report) const {
  if (!state_) return false;
  if (time == time_) return true;
  const double gap = time - time_, mean = state_->moments().mean, noise = report_.noise;
  const double misfit =
      1 + (std::abs(report_.position - mean) + std::abs(report.position - mean)) / noise;
  const double blur = process_->sigma * misfit / noise;
  return gap * (blur * blur + std::abs(process_->drift(mean)) * misfit / noise) < 1e-10 &&
         gap < 1e-10 * (time_ - time_before_);
}

void Filter::observe(double time, double value, double noise) {
  const Report report{direction_ * (value - barrier_), noise};
  if (is_simultaneous(time, report)) {
    // Two Gaussian likelihoods multiply to one, and a factor for how far they disagree.
    const double both = std::hypot(report_.noise, noise);
    const double disagreement = (report.position - report_.position) / both;
    log_earlier_ -= disagreement * disagreement / 2 + std::log(both) + log_sqrt_two_pi;
    report_ = {std::lerp(report_.position, report.position, std::pow(report_.noise / both, 2)),
               report_.noise * (noise / both)};
  } else {
    if (state_) log_earlier_ = log_likelihood();
    state_before_ = state_;
    time_before_ = time_;
    report_ = report;
  }
  time_ = time;

  const auto failure = [&](const char* reason) {
    const auto [mean, variance] = forecast();
    const double surprise =
        std::abs(report.position - mean) / std::hypot(std::sqrt(variance), noise);
    return ConvergenceError(message(
        "the report ", value, " at time ", std::setprecision(15), time, std::setprecision(3),
        " cannot be filtered: ", reason, ". It comes ", time - time_before_,
        state_before_ ? " after the one before" : " after the start", ", about ",
        std::round(surprise),
        " standard deviations from its prediction; check the time, the value and noise_sd"));
  };
  try {
    state_ = update();
  } catch (const ConvergenceError& error) {
    throw failure(error.what());
  }
  if (!(state_->evidence().error < filter_tolerance)) {
    throw failure("it leans on a tail of the state's density that is not known accurately");
  }
}

double Filter::state_pdf(double x) const {
  if (std::isnan(x)) return x;
  const double distance = direction_ * (x - barrier_);
  if (distance <= 0 || distance > process_->width) return 0;
  return state()(distance).checked_value(filter_tolerance, "the density of the state at ", x);
}

Moments Filter::state_moments() const {
  return {barrier_ + direction_ * state_->moments().mean, state_->moments().variance};
}

}  // namespace firstpassage::survivors
