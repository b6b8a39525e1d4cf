#include "survivors/filtered_law.hpp"

#include <deque>

#include "laws/odds_table.hpp"
#include "laws/pointwise_law.hpp"
#include "runtime/parallel.hpp"
#include "survivors/mixed_passage.hpp"

namespace firstpassage::survivors {
namespace {

/// The error of the mixed transform at which the average over the starts is worth its cost.
constexpr double good_enough = 2e-11;

double checked_log(const LogValue& value, double t) {
  return value.checked_log(filter_tolerance, "the law at t = ", t);
}

double checked_value(const LogValue& value, double t) {
  return value.checked_value(filter_tolerance, "the law at t = ", t);
}

/// For a plain value, a bound will do where it underflows.
enum class Digits { of_value, of_log };

class FilteredLaw final : public PointwiseLaw {
 public:
  explicit FilteredLaw(std::vector<Filter> filters) : filters_(std::move(filters)) {
    for (Case which = 0; which < size(); ++which) {
      check_interrupt();
      mixtures_.emplace_back(process(which), state(which).density());
      const double distance = state(which).moments().mean;
      const auto log_hit = [&](double from) { return process(which).log_hit_probability(from); };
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
      quantiles_.emplace_back(log_odds, std::pow(distance / process(which).sigma, 2));
    }
  }

  std::size_t size() const override { return filters_.size(); }
  std::size_t grain() const override { return 16; }
  double origin(Case which) const override { return filters_[which].time(); }
  double hit_probability(Case which) const override { return hit_probabilities_[which]; }
  double mean(Case which) const override { return origin(which) + mean_wait(which); }

  double variance(Case which) const override {
    const double wait = mean_wait(which);
    if (wait == infinity) return infinity;
    const auto log_square = [&](double from) {
      const auto [mean, variance] = process(which).moments(from);
      return std::log(variance + (mean - wait) * (mean - wait));
    };
    return std::exp(log_average(which, log_square, "the variance"));
  }

 private:
  const KilledProcess& process(Case which) const { return filters_[which].process(); }
  const State& state(Case which) const { return filters_[which].state(); }

  /// From the mixed transform, or where that cancels by averaging over the starts.
  LogValue passage(Case which, HitCurve curve, double elapsed, Digits digits) const {
    check_interrupt();
    LogValue value = mixtures_[which].at(curve, elapsed);
    if (value.within(good_enough) || (digits == Digits::of_value && value.underflows()))
      return value;
    value.improve(state(which).passage(curve, *process(which).span(elapsed)));
    return value;
  }

  Odds odds(Case which, double elapsed, Digits digits) const {
    // Late in the day the mixture knows at once that survival is the smaller.
    const LogValue alive = mixtures_[which].at(HitCurve::sf, elapsed);
    if (alive.within(good_enough) && alive.log < std::log(0.5)) return {alive.complement(), alive};
    return Odds::of([&](HitCurve tail) { return passage(which, tail, elapsed, digits); });
  }

  /// The logarithm of the mean of a function of the state, which is 0 or infinite everywhere if it
  /// is so at the state's mean.
  double log_average(Case which, const std::function<double(double)>& log_of,
                     const char* what) const {
    if (const double typical = log_of(state(which).moments().mean); std::isinf(typical))
      return typical;
    const auto value = [&](double from) { return LogValue{log_of(from)}; };
    return state(which).average(value).checked_log_or_bound(filter_tolerance, what);
  }

  double mean_wait(Case which) const {
    const auto log_wait = [&](double from) { return std::log(process(which).moments(from).mean); };
    return std::exp(log_average(which, log_wait, "the mean"));
  }

  double pdf(Case which, double t) const override {
    return checked_value(passage(which, HitCurve::pdf, t - origin(which), Digits::of_value), t);
  }
  double cdf(Case which, double t) const override {
    const LogValue hit = odds(which, t - origin(which), Digits::of_value).hit;
    return std::min(checked_value(hit, t), hit_probability(which));
  }
  double sf(Case which, double t) const override {
    return checked_value(odds(which, t - origin(which), Digits::of_value).alive, t);
  }
  double logpdf(Case which, double t) const override {
    return checked_log(passage(which, HitCurve::pdf, t - origin(which), Digits::of_log), t);
  }
  double logcdf(Case which, double t) const override {
    return checked_log(odds(which, t - origin(which), Digits::of_log).hit, t);
  }
  double logsf(Case which, double t) const override {
    return checked_log(odds(which, t - origin(which), Digits::of_value).alive, t);
  }

  double hazard(Case which, double t) const override {
    const LogValue alive = odds(which, t - origin(which), Digits::of_value).alive;
    const Digits digits = checked_log(alive, t) > std::log(0.5) ? Digits::of_value : Digits::of_log;
    return checked_value(passage(which, HitCurve::pdf, t - origin(which), digits) / alive, t);
  }

  /// Duffie and Lando's intensity: the flux of the state's density through the barrier.
  double pdf_at_origin(Case which) const override {
    const double slope = checked_value(state(which).density().slope_at_barrier(), origin(which));
    return process(which).sigma * process(which).sigma / 2 * slope;
  }

  double final_hazard(Case which) const override { return process(which).final_hazard(); }

  double miss_probability(Case which) const override {
    if (hit_probability(which) < largest_complemented) return 1 - hit_probability(which);
    const auto log_miss = [&](double from) {
      return std::log(-std::expm1(process(which).log_hit_probability(from)));
    };
    return std::exp(log_average(which, log_miss, "the hit probability"));
  }

  double laplace(Case which, double s) const override {
    const auto log_transform = [&](double from) { return process(which).log_laplace(from, s); };
    return std::exp(log_average(which, log_transform, "the transform") - s * origin(which));
  }

  double quantile(Case which, double below, double above) const override {
    return origin(which) + quantiles_[which].quantile(below, above);
  }

  std::vector<Filter> filters_;
  std::vector<MixedPassage> mixtures_;
  std::vector<double> hit_probabilities_;
  mutable std::deque<OddsTable> quantiles_;
};

}  // namespace

std::unique_ptr<Law> filtered_law(std::vector<Filter> filters) {
  return std::make_unique<FilteredLaw>(std::move(filters));
}

}  // namespace firstpassage::survivors
