#include "survivors/filtered_law.hpp"

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

/// The error of the mixed transform at which the average over the starts is worth its cost.
constexpr double good_enough = 2e-11;
/// One minus a probability above this would lose a digit.
constexpr double largest_complemented = 0.9;

double checked_log(const LogValue& value, double t) {
  return value.checked_log(filter_tolerance, "the law at t = ", t);
}

double checked_value(const LogValue& value, double t) {
  return value.checked_value(filter_tolerance, "the law at t = ", t);
}

}  // namespace

FilteredLaw::FilteredLaw(std::vector<Filter> filters) : filters_(std::move(filters)) {
  for (Case which = 0; which < size(); ++which) {
    check_interrupt();
    const KilledProcess& process = filters_[which].process();
    const State& state = filters_[which].state();
    mixtures_.emplace_back(process, state.density());
    const double distance = state.moments().mean;
    const auto log_hit = [&](double from) { return process.log_hit_probability(from); };
    hit_probabilities_.push_back(
        log_hit(distance) == 0
            ? 1
            : std::min(1.0, std::exp(log_average(which, log_hit, "the hit probability"))));
    const auto log_odds = [this, which](double elapsed) {
      const auto [hit, alive] = odds(which, elapsed, Digits::of_value);
      (hit.log < alive.log ? hit : alive)
          .checked_log_or_bound(filter_tolerance, "the law at t = ", origin(which) + elapsed);
      return hit.log - alive.log;
    };
    quantiles_.emplace_back(log_odds, std::pow(distance / process.sigma, 2));
  }
}

LogValue FilteredLaw::passage(Case which, HitCurve passage, double elapsed, Digits digits) const {
  check_interrupt();
  LogValue value = mixtures_[which].at(passage, elapsed);
  if (value.within(good_enough) || (digits == Digits::of_value && value.underflows())) return value;
  const Filter& filter = filters_[which];
  value.improve(filter.state().passage(passage, *filter.process().span(elapsed)));
  return value;
}

Odds FilteredLaw::odds(Case which, double elapsed, Digits digits) const {
  // Late in the day the mixture knows at once that survival is the smaller.
  const LogValue alive = mixtures_[which].at(HitCurve::sf, elapsed);
  if (alive.within(good_enough) && alive.log < std::log(0.5)) return {alive.complement(), alive};
  return Odds::of([&](HitCurve tail) { return passage(which, tail, elapsed, digits); });
}

/// The logarithm of the mean of a function of the state, which is 0 or infinite everywhere if it is
/// so at the state's mean.
double FilteredLaw::log_average(Case which, const std::function<double(double)>& log_of,
                                const char* what) const {
  const State& state = filters_[which].state();
  if (const double typical = log_of(state.moments().mean); std::isinf(typical)) return typical;
  return state.average([&](double from) { return LogValue{log_of(from)}; })
      .checked_log_or_bound(filter_tolerance, what);
}

double FilteredLaw::pdf(Case which, double t) const {
  return checked_value(passage(which, HitCurve::pdf, t - origin(which), Digits::of_value), t);
}

double FilteredLaw::cdf(Case which, double t) const {
  return std::min(checked_value(odds(which, t - origin(which), Digits::of_value).hit, t),
                  hit_probability(which));
}

double FilteredLaw::sf(Case which, double t) const {
  return checked_value(odds(which, t - origin(which), Digits::of_value).alive, t);
}

double FilteredLaw::logpdf(Case which, double t) const {
  return checked_log(passage(which, HitCurve::pdf, t - origin(which), Digits::of_log), t);
}

double FilteredLaw::logcdf(Case which, double t) const {
  return checked_log(odds(which, t - origin(which), Digits::of_log).hit, t);
}

double FilteredLaw::logsf(Case which, double t) const {
  return checked_log(odds(which, t - origin(which), Digits::of_value).alive, t);
}

double FilteredLaw::hazard(Case which, double t) const {
  const double elapsed = t - origin(which);
  const LogValue alive = odds(which, elapsed, Digits::of_value).alive;
  checked_log(alive, t);
  const Digits digits = alive.log > std::log(0.5) ? Digits::of_value : Digits::of_log;
  return checked_value(passage(which, HitCurve::pdf, elapsed, digits) / alive, t);
}

/// Duffie and Lando's intensity: the flux of the state's density through the barrier.
double FilteredLaw::pdf_at_origin(Case which) const {
  const double sigma = filters_[which].process().sigma;
  return sigma * sigma / 2 *
         checked_value(filters_[which].state().density().slope_at_barrier(), origin(which));
}

double FilteredLaw::final_hazard(Case which) const {
  return filters_[which].process().final_hazard();
}

double FilteredLaw::hit_probability(Case which) const { return hit_probabilities_[which]; }

double FilteredLaw::miss_probability(Case which) const {
  if (hit_probability(which) < largest_complemented) return 1 - hit_probability(which);
  const KilledProcess& process = filters_[which].process();
  const auto log_miss = [&](double from) {
    return std::log(-std::expm1(process.log_hit_probability(from)));
  };
  return std::exp(log_average(which, log_miss, "the hit probability"));
}

double FilteredLaw::laplace(Case which, double s) const {
  const KilledProcess& process = filters_[which].process();
  const auto log_transform = [&](double from) { return process.log_laplace(from, s); };
  return std::exp(log_average(which, log_transform, "the transform") - s * origin(which));
}

double FilteredLaw::mean_wait(Case which) const {
  const KilledProcess& process = filters_[which].process();
  return std::exp(log_average(
      which, [&](double from) { return std::log(process.moments(from).mean); }, "the mean"));
}

double FilteredLaw::mean(Case which) const { return origin(which) + mean_wait(which); }

double FilteredLaw::variance(Case which) const {
  const double wait = mean_wait(which);
  if (wait == infinity) return infinity;
  const auto log_square = [&](double from) {
    const auto [mean, variance] = filters_[which].process().moments(from);
    return std::log(variance + (mean - wait) * (mean - wait));
  };
  return std::exp(log_average(which, log_square, "the variance"));
}

double FilteredLaw::quantile(Case which, double below, double above) const {
  return origin(which) + quantiles_[which].quantile(below, above);
}

}  // namespace firstpassage::survivors
