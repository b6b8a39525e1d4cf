#include "survivors/filtered_law.hpp"

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

LogValue average_passage(const Filter& filter, Span& span, Passage passage) {
  check_interrupt();
  const double width = filter.process().width;
  return filter.state().average(
      [&](double from) { return span.passage(passage, std::min(from, width)); });
}

LogValue density(const Filter& filter, double elapsed) {
  return average_passage(filter, *filter.process().span(elapsed), Passage::pdf);
}

struct Odds {
  LogValue cdf, sf;
};

/// The smaller is computed, the other is its complement. The cdf goes first: early on, survival
/// falls short of 1 only in a layer too thin for a quadrature to notice.
Odds odds(const Filter& filter, double elapsed) {
  const std::unique_ptr<Span> span = filter.process().span(elapsed);
  const LogValue cdf = average_passage(filter, *span, Passage::cdf);
  if (cdf.log < std::log(0.9)) return {cdf, cdf.complement()};
  const LogValue sf = average_passage(filter, *span, Passage::sf);
  return {sf.complement(), sf};
}

double checked_log(const LogValue& value, double t) {
  return value.checked_log(filter_tolerance, "the law at t = ", t);
}

double checked_value(const LogValue& value, double t) {
  return value.checked_value(filter_tolerance, "the law at t = ", t);
}

}  // namespace

/// The logarithm of the mean of a function of the state, which is 0 or infinite everywhere if it is
/// so at the state's mean.
template <class Function>
double FilteredLaw::log_average(Case which, Function log_of, const char* what) const {
  const Filter& filter = filters_[which];
  if (const double typical = log_of(filter.state().moments().mean); std::isinf(typical))
    return typical;
  const double width = filter.process().width;
  const LogValue value =
      filter.state().average([&](double from) { return LogValue{log_of(std::min(from, width))}; });
  return value.checked_log_or_bound(filter_tolerance, what);
}

FilteredLaw::FilteredLaw(std::vector<Filter> filters) : filters_(std::move(filters)) {
  for (Case which = 0; which < size(); ++which) {
    check_interrupt();
    const Filter& filter = filters_[which];
    const KilledProcess& process = filter.process();
    const double distance = filter.state().moments().mean;
    const auto log_hit = [&](double from) { return process.log_hit_probability(from); };
    hit_probabilities_.push_back(
        log_hit(distance) == 0
            ? 1
            : std::min(1.0, std::exp(log_average(which, log_hit, "the hit probability"))));
    const auto log_odds = [&filter](double elapsed) {
      const auto [cdf, sf] = odds(filter, elapsed);
      const LogValue& small = cdf.log < sf.log ? cdf : sf;
      if (!small.underflows()) checked_log(small, filter.time() + elapsed);
      return cdf.log - sf.log;
    };
    quantiles_.emplace_back(log_odds, std::pow(distance / process.sigma, 2));
  }
}

double FilteredLaw::pdf(Case which, double t) const {
  return checked_value(density(filters_[which], t - origin(which)), t);
}

double FilteredLaw::cdf(Case which, double t) const {
  return std::min(checked_value(odds(filters_[which], t - origin(which)).cdf, t),
                  hit_probability(which));
}

double FilteredLaw::sf(Case which, double t) const {
  return checked_value(odds(filters_[which], t - origin(which)).sf, t);
}

double FilteredLaw::logpdf(Case which, double t) const {
  return checked_log(density(filters_[which], t - origin(which)), t);
}

double FilteredLaw::logcdf(Case which, double t) const {
  return checked_log(odds(filters_[which], t - origin(which)).cdf, t);
}

double FilteredLaw::logsf(Case which, double t) const {
  return checked_log(odds(filters_[which], t - origin(which)).sf, t);
}

double FilteredLaw::hazard(Case which, double t) const {
  const double elapsed = t - origin(which);
  const LogValue pdf = density(filters_[which], elapsed), sf = odds(filters_[which], elapsed).sf;
  return checked_value(
      {pdf.log - checked_log(sf, t), pdf.error + sf.error + epsilon * std::abs(sf.log)}, t);
}

/// Duffie and Lando's intensity: the flux of the state's density through the barrier.
double FilteredLaw::pdf_at_origin(Case which) const {
  const double sigma = filters_[which].process().sigma;
  return sigma * sigma / 2 *
         checked_value(filters_[which].state().slope_at_barrier(), origin(which));
}

double FilteredLaw::final_hazard(Case which) const {
  return filters_[which].process().final_hazard();
}

double FilteredLaw::hit_probability(Case which) const { return hit_probabilities_[which]; }

double FilteredLaw::miss_probability(Case which) const {
  if (hit_probability(which) < 0.9) return 1 - hit_probability(which);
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
