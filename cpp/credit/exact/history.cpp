#include "credit/exact/history.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "credit/portfolio/certain_defaults.hpp"
#include "math/gauss_panel.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr std::size_t short_degree = 4, usual_degree = 8, high_degree = 16, highest_degree = 32;
constexpr double short_panel = 0.25;  // of the horizon, in the cube root of time
constexpr double nearly_there = 100;  // an error that the highest degree is likely to remove
constexpr std::size_t most_refinements = 4000;

/// What the value at point j of degree n adds to the interpolant's coefficient k. Points ascend.
double coefficient_share(std::size_t n, std::size_t j, std::size_t k) {
  const double ends = (j % n == 0 ? 0.5 : 1) * (k % n == 0 ? 0.5 : 1);
  return ends * 2 / double(n) * std::cos(pi * double(k * (n - j) % (2 * n)) / double(n));
}

struct Panel {
  double from, to;
  std::vector<Values> values;  ///< at the Chebyshev points, ends included; empty if not yet known
  double error = 0;            ///< in tolerances, times its length

  std::size_t degree() const { return values.size() - 1; }

  double time(std::size_t point) const {
    if (point == 0) return instant_after(from);
    if (point == degree()) return to;
    const double along = std::pow(std::sin(pi / 2 * double(point) / double(degree())), 2);
    const double t = std::pow(std::lerp(std::cbrt(from), std::cbrt(to), along), 3);
    return std::min(std::max(t, instant_after(from)), to);
  }

  void judge(std::span<const double> tolerances) {
    const std::size_t n = degree();
    error = 0;
    for (const std::size_t k : {n - 1, n}) {
      std::vector<double> shares;
      for (std::size_t j = 0; j <= n; ++j) shares.push_back(coefficient_share(n, j, k));
      for (std::size_t f = 0; f < tolerances.size(); ++f) {
        double term = 0;
        for (std::size_t j = 0; j <= n; ++j) term += shares[j] * values[j][f];
        const double size = std::abs(term) / tolerances[f] * (to - from);
        if (std::isnan(size) || size > error) error = size;
      }
    }
  }
};

std::vector<Panel> interpolate(const History& history, std::span<const double> edges,
                               std::span<const double> tolerances, int threads) {
  const auto complete = [&](std::span<Panel> panels) {
    std::vector<std::pair<double, Values*>> missing;
    for (Panel& panel : panels) {
      for (std::size_t j = 0; j <= panel.degree(); ++j) {
        if (panel.values[j].empty()) missing.emplace_back(panel.time(j), &panel.values[j]);
      }
    }
    parallel_for(missing.size(), 1, threads, [&](std::size_t i, std::size_t) {
      *missing[i].second = history(missing[i].first);
    });
    for (Panel& panel : panels) panel.judge(tolerances);
  };
  const double horizon = edges.back();
  std::vector<Panel> panels;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const double length = (std::cbrt(edges[k]) - std::cbrt(edges[k - 1])) / std::cbrt(horizon);
    const std::size_t degree = length < short_panel ? short_degree : usual_degree;
    panels.push_back({edges[k - 1], edges[k], std::vector<Values>(degree + 1)});
  }
  complete(panels);

  for (std::size_t step = 0;; ++step) {
    double error = 0;
    for (const Panel& panel : panels) error += panel.error / horizon;
    if (error <= 1) return panels;
    if (step == most_refinements + edges.size() || std::isnan(error)) {
      throw ConvergenceError(message("the integral of a swap's legs over time stalled at ", error,
                                     " times its tolerance"));
    }
    auto worst = std::ranges::max_element(panels, {}, &Panel::error);
    const std::size_t degree = worst->degree();
    std::vector<Values> known = std::move(worst->values);
    if (degree < high_degree ||
        (degree < highest_degree && worst->error < nearly_there * horizon)) {
      worst->values.assign(2 * degree + 1, {});
      for (std::size_t j = 0; j <= degree; ++j) worst->values[2 * j] = std::move(known[j]);
      complete({worst, 1});
      continue;
    }
    worst->values.assign(usual_degree + 1, {});
    Panel left = *worst;
    left.to = worst->from = worst->time(usual_degree / 2);
    left.values.front() = std::move(known.front());
    left.values.back() = worst->values.front() = known[degree / 2];
    worst->values.back() = std::move(known.back());
    complete({panels.insert(worst, std::move(left)), 2});
  }
}

}  // namespace

Legs legs_of(const History& history, std::span<const double> edges,
             std::span<const double> tolerances, const CdsSchedule& schedule,
             const DiscountCurve& discount, int threads) {
  const std::vector<Panel> panels = interpolate(history, edges, tolerances, threads);
  const Premiums premiums(schedule, discount);
  const auto values_of = [&](double t) { return premiums.write_down(t, discount(t)); };
  std::vector<double> cuts(discount.knots().begin(), discount.knots().end());
  for (std::size_t i = 0; i < schedule.periods(); ++i) cuts.push_back(schedule.period(i).end);
  cuts.insert(cuts.end(), {schedule.maturity(), infinity});
  std::ranges::sort(cuts);

  const Values zeros(panels.front().values.front().size());
  Legs legs{zeros, zeros, zeros, premiums.total()};
  const Values* before = &zeros;
  for (const Panel& panel : panels) {
    const std::size_t n = panel.degree();
    const double low = std::cbrt(panel.from), half = (std::cbrt(panel.to) - low) / 2;
    // The three legs of each Chebyshev polynomial T_k, whose derivative is k U_(k - 1).
    std::vector<std::array<double, 3>> moments(n + 1);
    for (double from = panel.from; from < panel.to && half > 0;) {
      const double to = std::min(*std::ranges::upper_bound(cuts, from), panel.to);
      const double begin = (std::cbrt(from) - low) / half - 1;
      const double end = (std::cbrt(to) - low) / half - 1;
      for (std::size_t i = 0; i < gauss_panel::order; ++i) {
        const double x = begin + (end - begin) * gauss_panel::nodes()[i];
        const double weight = (end - begin) * gauss_panel::weights()[i];
        const double root = low + half * (x + 1), pace = 3 * root * root * half;
        const auto [paid, missed] = values_of(root * root * root);
        double u_before = 0, u = 1;
        moments[0][2] += weight * paid * pace;
        for (std::size_t k = 1; k <= n; ++k) {
          moments[k][0] += weight * paid * double(k) * u;
          moments[k][1] += weight * missed * double(k) * u;
          moments[k][2] += weight * paid * pace * (x * u - u_before);
          u_before = std::exchange(u, 2 * x * u - u_before);
        }
      }
      from = to;
    }

    const auto [paid, missed] = values_of(instant_after(panel.from));
    const Values& first = panel.values.front();
    for (std::size_t f = 0; f < zeros.size(); ++f) {
      legs.protection[f] += paid * (first[f] - (*before)[f]);
      legs.premiums_missed[f] += missed * (first[f] - (*before)[f]);
    }
    for (std::size_t j = 0; j <= n; ++j) {
      std::array<double, 3> weights{};
      for (std::size_t k = 0; k <= n; ++k) {
        const double share = coefficient_share(n, j, k);
        for (int leg = 0; leg < 3; ++leg) weights[leg] += share * moments[k][leg];
      }
      for (std::size_t f = 0; f < zeros.size(); ++f) {
        const double value = panel.values[j][f];
        legs.protection[f] += weights[0] * (value - first[f]);
        legs.premiums_missed[f] += weights[1] * (value - first[f]);
        legs.flow[f] += weights[2] * value;
      }
    }
    before = &panel.values.back();
  }
  return legs;
}

}  // namespace firstpassage::credit::exact
