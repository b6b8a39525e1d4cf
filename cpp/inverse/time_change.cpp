#include "inverse/time_change.hpp"

#include <algorithm>

#include "inverse/clock.hpp"
#include "math/roots.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::inverse {

namespace {

constexpr double near_underflow = 700;

double remote_time(const Clock& clock, double hazard) {
  const auto excess = [&](double t) { return std::min(clock.reading(t) / hazard - 1, 1e3); };
  return find_root_above(excess, clock.time_at(near_underflow / 2), "a time on a clock");
}

}  // namespace

void hazards_to_times(const Law& law, std::span<const Case> cases, std::span<double> values) {
  // One call for each tail, since a foreign law is slow to call.
  enum Regime { early, late, remote };
  std::vector<Regime> regimes;
  for (const double hazard : values) {
    regimes.push_back(hazard < 1                                     ? early
                      : hazard > near_underflow && hazard < infinity ? remote
                                                                     : late);
  }
  const auto regime_at = [&](std::size_t i) { return regimes[i]; };
  for_each_group(values.size(), regime_at, [&](std::span<const std::size_t> group) {
    const Regime regime = regimes[group.front()];
    if (regime == remote) {
      for (const std::size_t i : group) values[i] = remote_time({law, cases[i], 1}, values[i]);
      return;
    }
    std::vector<Case> chosen;
    std::vector<double> probabilities, times(group.size());
    for (const std::size_t i : group) {
      chosen.push_back(cases[i]);
      probabilities.push_back(regime == early ? -std::expm1(-values[i]) : std::exp(-values[i]));
    }
    law.evaluate(regime == early ? Quantity::ppf : Quantity::isf, chosen, probabilities, times);
    for (std::size_t k = 0; k < group.size(); ++k) values[group[k]] = times[k];
  });
}

TimeChangedLaw::TimeChangedLaw(std::shared_ptr<const Law> target,
                               std::shared_ptr<const Law> passage, std::vector<Match> matches)
    : target_(std::move(target)), passage_(std::move(passage)), matches_(std::move(matches)) {}

void TimeChangedLaw::read_clock(std::span<const Case> cases, std::span<const double> times,
                                std::span<double> out) const {
  target_->evaluate(Quantity::logsf, cases_of(&Match::target_case, cases), times, out);
  for (std::size_t i = 0; i < out.size(); ++i) {
    const auto& [target_case, passage_case, decay_rate] = matches_[cases[i]];
    out[i] = 0 - out[i];
    if (decay_rate > 0) {
      out[i] /= decay_rate;
    } else {
      check_interrupt();
      hazards_to_times(*passage_, {&passage_case, 1}, out.subspan(i, 1));
    }
  }
}

void TimeChangedLaw::readings_to_times(std::span<const Case> cases,
                                       std::span<double> values) const {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto& [target_case, passage_case, decay_rate] = matches_[cases[i]];
    values[i] = decay_rate > 0 ? decay_rate * values[i]
                               : Clock{*passage_, passage_case, 1}.reading(values[i]);
  }
  hazards_to_times(*target_, cases_of(&Match::target_case, cases), values);
}

std::vector<Case> TimeChangedLaw::cases_of(Case Match::* part, std::span<const Case> cases) const {
  std::vector<Case> parts;
  for (const Case which : cases) parts.push_back(matches_[which].*part);
  return parts;
}

void TimeChangedLaw::evaluate(Quantity quantity, std::span<const Case> cases,
                              std::span<const double> x, std::span<double> out) const {
  using enum Quantity;
  const std::vector<Case> target_cases = cases_of(&Match::target_case, cases);
  const std::vector<Case> passage_cases = cases_of(&Match::passage_case, cases);
  // The speed of the clock is defined by the target's hazard.
  if (quantity == hazard || quantity == laplace)
    return target_->evaluate(quantity, target_cases, x, out);
  if (quantity == ppf || quantity == isf) {
    passage_->evaluate(quantity, passage_cases, x, out);
    return readings_to_times(cases, out);
  }

  std::vector<double> readings(x.size());
  read_clock(cases, x, readings);
  const bool is_density = quantity == pdf || quantity == logpdf;
  passage_->evaluate(is_density ? logsf : quantity, passage_cases, readings, out);
  if (!is_density) return;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (out[i] > -infinity) {
      out[i] += x[i] < infinity ? std::log(target_->at(hazard, target_cases[i], x[i])) : -infinity;
    }
    if (quantity == pdf) out[i] = std::exp(out[i]);
  }
}

void TimeChangedLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                          std::span<double> out) const {
  // Any other clock costs an integral or an inversion for each draw, and would give the same law.
  if (!cases.empty() && matches_[cases.front()].decay_rate == 0) {
    return target_->draw(seed, first, cases_of(&Match::target_case, cases), out);
  }
  passage_->draw(seed, first, cases_of(&Match::passage_case, cases), out);
  readings_to_times(cases, out);
}

}  // namespace firstpassage::inverse
