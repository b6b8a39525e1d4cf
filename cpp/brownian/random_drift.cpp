#include "brownian/random_drift.hpp"

#include "laws/half_line_quadrature.hpp"

namespace firstpassage::brownian {

RandomDriftLaw::RandomDriftLaw(Values drift, Values sigma, Values start, Values barrier,
                               Values drift_sd)
    : slowing_(drift.size()) {
  std::vector<double> clocked_drift(drift.size());
  for (std::size_t i = 0; i < drift.size(); ++i) {
    slowing_[i] = start[i] == barrier[i] ? 0 : std::pow(drift_sd[i] / sigma[i], 2);
    clocked_drift[i] = drift[i] + (barrier[i] - start[i]) * slowing_[i];
  }
  clocked_ = HittingLaw(clocked_drift, sigma, start, barrier);
}

double RandomDriftLaw::clock(Case which, double t) const {
  const double slowing = slowing_[which];
  if (slowing == 0 || !(t > 0)) return t;
  return slowing * t > 1 ? 1 / (1 / t + slowing) : t / (1 + slowing * t);
}

double RandomDriftLaw::time_of(Case which, double tau) const {
  const double slowing = slowing_[which];
  if (slowing == 0 || std::isnan(tau)) return tau;
  return slowing * tau < 1 ? tau / (1 - slowing * tau) : infinity;
}

void RandomDriftLaw::evaluate(Quantity quantity, std::span<const Case> cases, Values x,
                              std::span<double> out) const {
  using enum Quantity;
  if (quantity == laplace) return PointwiseLaw::evaluate(quantity, cases, x, out);
  const bool is_quantile = quantity == ppf || quantity == isf;
  std::vector<double> points(x.begin(), x.end());
  for (std::size_t i = 0; !is_quantile && i < x.size(); ++i) points[i] = clock(cases[i], x[i]);
  clocked_.evaluate(quantity, cases, points, out);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double lag = slowing_[cases[i]] > 0 && x[i] > 0 ? slowing_[cases[i]] * x[i] : 0;
    if (is_quantile) out[i] = time_of(cases[i], out[i]);
    if (quantity == logpdf) out[i] -= 2 * std::log1p(lag);
    if (quantity == pdf || quantity == hazard) out[i] = out[i] / (1 + lag) / (1 + lag);
  }
}

void RandomDriftLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                          std::span<double> out) const {
  clocked_.draw(seed, first, cases, out);
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = time_of(cases[i], out[i]);
}

double RandomDriftLaw::mean(Case which) const {
  return slowing_[which] > 0 ? infinity : clocked_.mean(which);
}

double RandomDriftLaw::variance(Case which) const {
  return slowing_[which] > 0 ? infinity : clocked_.variance(which);
}

double RandomDriftLaw::laplace(Case which, double s) const {
  if (slowing_[which] == 0) return clocked_.at(Quantity::laplace, which, s);
  if (s < 0) return infinity;  // the density falls like 1 / t^2
  const double median = at(Quantity::ppf, which, hit_probability(which) / 2);
  const Region region{{0, infinity}, {median > 0 && median < infinity ? median : 1 / s, 1 / s}};
  return std::exp(integrate_logs({&region, 1}, [&](auto, auto t, std::span<double> logs) {
                    at(Quantity::logpdf, which, t, logs);
                    for (std::size_t i = 0; i < t.size(); ++i) logs[i] -= s * t[i];
                  }).front());
}

}  // namespace firstpassage::brownian
