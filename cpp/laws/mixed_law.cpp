#include "laws/mixed_law.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "laws/remote_hazard.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage {

namespace {

/// So many deviations from its centre, a front has passed.
constexpr double front_margin = 10;
/// A front is sharp once it has travelled this many deviations, and too sharp for a quadrature in
/// doubles at the second number.
constexpr double sharp_front = 10, atomic_front = 1e6;
/// The starts that diffuse to the barrier form a peak of their own if they lie within this share of
/// a typical start's distance.
constexpr double near_share = 0.01;
/// A log density is straight across a front if its second difference is below this.
constexpr double straight_bend = 1e-8;
/// Above this logarithm, that of a probability is found from the other tail.
constexpr double log_large_tail = -0.05;

Quantity other_tail(Quantity tail) {
  return tail == Quantity::logcdf ? Quantity::logsf : Quantity::logcdf;
}

/// The points of a batch that pass a test, and where they were.
struct Selection {
  Selection(std::span<const Case> all_cases, std::span<const double> all_times, auto passes) {
    for (std::size_t i = 0; i < all_cases.size(); ++i) {
      if (!passes(i)) continue;
      positions.push_back(i);
      cases.push_back(all_cases[i]);
      times.push_back(all_times[i]);
    }
  }

  std::vector<std::size_t> positions;
  std::vector<Case> cases;
  std::vector<double> times;
};

/// The nearest time to t at which the density from a start holds nothing of its front.
double beside_front(const MixedLaw::Problem& problem, double start, double t) {
  const auto& [drift, sigma, intensity, is_geometric] = problem.front;
  if (sigma == 0) return t;
  const double arrival = -problem.gap_of(start) / drift;
  const double margin =
      front_margin * std::max(sigma * std::sqrt(t) / std::abs(drift), epsilon * t);
  return std::abs(t - arrival) < margin ? arrival + std::copysign(margin, t - arrival) : t;
}

/// Moves the starts that lie past the barrier on to it.
MixedLaw::Passages one_sided(MixedLaw::Passages passages, double safe_side) {
  return [=](auto members, std::span<const double> starts, std::span<const double> barriers) {
    std::vector<double> moved(starts.begin(), starts.end());
    for (std::size_t i = 0; i < moved.size(); ++i) {
      if (safe_side * (moved[i] - barriers[i]) < 0) moved[i] = barriers[i];
    }
    return passages(members, moved, barriers);
  };
}

}  // namespace

MixedLaw::MixedLaw(Passages passages, TailDecay tail_decay, std::shared_ptr<const Law> start,
                   std::vector<Problem> problems, double safe_side)
    : passages_(safe_side == 0 ? std::move(passages) : one_sided(std::move(passages), safe_side)),
      tail_decay_(std::move(tail_decay)),
      start_(std::move(start)),
      problems_(std::move(problems)),
      safe_side_(safe_side) {
  if (start_->size() == 1) only_start_region_ = region_of(*start_, 0);
}

Region MixedLaw::start_region(Case which) const {
  return only_start_region_ ? *only_start_region_ : region_of(*start_, problems_[which].start_case);
}

double MixedLaw::typical_start(const Region& start, double barrier) {
  return start.landmarks[0] != barrier ? start.landmarks[0] : start.landmarks[1];
}

Region MixedLaw::region(Case which, Region start, double t) const {
  const Problem& problem = problems_[which];
  const auto& [member, start_case, barrier, front] = problem;
  std::vector<double>& edges = start.edges;
  if (edges.front() < barrier && barrier < edges.back()) {
    edges.insert(std::ranges::upper_bound(edges, barrier), barrier);
  }
  const double travel = front.drift * t, spread = front.sigma * std::sqrt(t);
  // Starts that can diffuse to the barrier, early on or against the drift, form a peak apart from
  // those that jump to it. Its landmark is a power of four, so that times share their nodes.
  const double against = front.sigma * front.sigma / std::abs(front.drift);
  const double reach = front.intensity > 0 ? std::min(spread, against) : spread;
  if (0 < reach && reach < near_share * std::abs(problem.gap_of(typical_start(start, barrier)))) {
    const double near = std::exp2(2 * std::round(std::log2(reach) / 2));
    start.landmarks.insert(start.landmarks.end(),
                           {problem.start_at(-near), problem.start_at(near)});
  }
  // A sharp front, unless the share of paths that have not yet jumped underflows.
  if (std::isfinite(travel) && std::abs(travel) > sharp_front * spread &&
      -front.intensity * t > LogValue::log_underflow) {
    for (const double deviations : {-8, 0, 8}) {
      start.landmarks.push_back(problem.start_at(deviations * spread - travel));
    }
  }
  return start;
}

std::vector<double> MixedLaw::log_means(std::span<const Case> cases, std::span<const double> times,
                                        const Conditional& conditional, bool is_moment) const {
  std::vector<Region> regions(cases.size());
  const auto case_at = [&](std::size_t i) { return cases[i]; };
  for_each_group(cases.size(), case_at, [&](std::span<const std::size_t> group) {
    Region start = start_region(cases[group.front()]);
    start.keeps_its_power = is_moment;
    for (const std::size_t i : group) regions[i] = region(cases[i], start, times[i]);
  });

  return integrate_logs(regions, [&](auto owners, auto x, std::span<double> logs) {
    // Different times mostly ask for the same starts.
    std::vector<std::size_t> order, ends;
    std::vector<Case> start_cases;
    std::vector<double> points;
    const auto node = [&](std::size_t i) { return std::pair(cases[owners[i]], x[i]); };
    for_each_group(x.size(), node, [&](std::span<const std::size_t> group) {
      start_cases.push_back(problems_[cases[owners[group.front()]]].start_case);
      points.push_back(x[group.front()]);
      order.insert(order.end(), group.begin(), group.end());
      ends.push_back(order.size());
    });
    std::vector<double> densities(points.size());
    start_->evaluate(Quantity::logpdf, start_cases, points, densities);

    Nodes nodes;
    std::vector<Case> members;
    std::vector<double> starts, barriers;
    std::vector<std::size_t> positions;
    for (std::size_t j = 0, k = 0; j < points.size(); ++j) {
      const Problem& problem = problems_[cases[owners[order[k]]]];
      const bool is_possible = densities[j] > -infinity;
      for (; k < ends[j]; ++k) {
        logs[order[k]] = densities[j];
        if (!is_possible) continue;
        positions.push_back(order[k]);
        nodes.owners.push_back(owners[order[k]]);
        nodes.cases.push_back(starts.size());
        nodes.starts.push_back(points[j]);
      }
      if (!is_possible) continue;
      members.push_back(problem.member);
      starts.push_back(points[j]);
      barriers.push_back(problem.barrier);
    }
    if (starts.empty()) return;
    std::vector<double> values(positions.size());
    conditional(*passages_(members, starts, barriers), nodes, values);
    for (std::size_t k = 0; k < values.size(); ++k) logs[positions[k]] += values[k];
  });
}

/// The density of the hits by paths that have not jumped, if their front is an atom, or a peak too
/// sharp for a quadrature in doubles. It then carries the density of the start that is arriving.
std::optional<double> MixedLaw::log_front_density(Case which, double t) const {
  const Problem& problem = problems_[which];
  const auto& [member, start_case, barrier, front] = problem;
  const double travel = front.drift * t, spread = front.sigma * std::sqrt(t);
  if (!(atomic_front * spread < std::abs(travel)) || safe_side_ * travel > 0) return {};
  std::array<double, 3> logs;
  const std::array points{problem.start_at(-travel - front_margin * spread),
                          problem.start_at(-travel),
                          problem.start_at(-travel + front_margin * spread)};
  start_->at(Quantity::logpdf, start_case, points, logs);
  for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += std::log(problem.stretch(points[k]));
  // The peak averages a density whose logarithm is straight and gentle in closed form.
  const double tilt = spread > 0 ? (logs[2] - logs[0]) / (2 * front_margin) : 0;
  const bool is_straight = spread == 0 || std::abs(logs[0] - 2 * logs[1] + logs[2]) < straight_bend;
  if (!(is_straight && std::abs(tilt) < 1)) return {};
  // The tilt moves the starts that hit by so many deviations, and their speed with them.
  const double speed = std::abs(travel - tilt * spread) / t;
  return logs[1] + tilt * tilt / 2 + std::log(speed) - front.intensity * t;
}

std::vector<double> MixedLaw::mix(Quantity quantity, std::span<const Case> cases,
                                  std::span<const double> times) const {
  const std::vector<std::optional<double>> quick = mix_on_lattice(quantity, cases, times);
  const Selection declined(cases, times, [&](std::size_t i) { return !quick[i]; });
  std::vector<double> logs, others = mix_adaptively(quantity, declined.cases, declined.times);
  // A start with mass beyond the range of doubles makes one tail's integral endless.
  for (std::size_t k = 0; quantity != Quantity::logpdf && k < others.size(); ++k) {
    if (others[k] < infinity) continue;
    const double log_rest =
        mix_adaptively(other_tail(quantity), {&declined.cases[k], 1}, {&declined.times[k], 1})[0];
    if (log_rest > -std::numbers::ln2)
      throw ConvergenceError("the start's tail is too heavy to integrate over");
    others[k] = std::log1p(-std::exp(log_rest));
  }
  for (auto other = others.begin(); const std::optional<double>& log : quick) {
    logs.push_back(log ? *log : *other++);
    if (quantity != Quantity::logpdf) logs.back() = std::min(logs.back(), 0.0);
  }
  return logs;
}

std::vector<double> MixedLaw::mix_adaptively(Quantity quantity, std::span<const Case> cases,
                                             std::span<const double> times) const {
  std::vector<std::optional<double>> fronts(cases.size());
  for (std::size_t i = 0; quantity == Quantity::logpdf && i < cases.size(); ++i) {
    fronts[i] = log_front_density(cases[i], times[i]);
  }
  const auto conditional = [&](const Law& law, const Nodes& nodes, std::span<double> out) {
    std::vector<double> t(out.size());
    for (std::size_t k = 0; k < t.size(); ++k) {
      const std::size_t i = nodes.owners[k];
      t[k] = fronts[i] ? beside_front(problems_[cases[i]], nodes.starts[k], times[i]) : times[i];
    }
    law.evaluate(quantity, nodes.cases, t, out);
    for (std::size_t k = 0; k < t.size(); ++k) {
      const std::size_t i = nodes.owners[k];
      if (fronts[i] && problems_[cases[i]].front.intensity == 0) out[k] = -infinity;
    }
  };
  std::vector<double> logs = log_means(cases, times, conditional);
  for (std::size_t i = 0; i < logs.size(); ++i) {
    if (fronts[i]) logs[i] = add_logs(logs[i], *fronts[i]);
  }
  return logs;
}

/// Like `mix`, but a logarithm close to zero comes from the other tail.
std::vector<double> MixedLaw::log_probabilities(Quantity quantity, std::span<const Case> cases,
                                                std::span<const double> times) const {
  std::vector<double> logs = mix(quantity, cases, times);
  const Selection large(cases, times, [&](std::size_t i) { return !(logs[i] < log_large_tail); });
  const std::vector<double> others = mix(other_tail(quantity), large.cases, large.times);
  for (std::size_t k = 0; k < others.size(); ++k)
    logs[large.positions[k]] = std::log1p(-std::exp(others[k]));
  return logs;
}

void MixedLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                        std::span<double> out) const {
  using enum Quantity;
  const bool takes_times = quantity != ppf && quantity != isf && quantity != laplace;
  const auto is_inner = [&](std::size_t i) { return takes_times && x[i] > 0 && x[i] < infinity; };
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!is_inner(i)) out[i] = value(quantity, cases[i], x[i]);
  }
  const auto [positions, inner_cases, times] = Selection(cases, x, is_inner);
  if (positions.empty()) return;

  const bool is_tail = quantity == logcdf || quantity == logsf;
  std::vector<double> logs = is_tail ? log_probabilities(quantity, inner_cases, times)
                                     : mix(quantity == cdf  ? logcdf
                                           : quantity == sf ? logsf
                                                            : logpdf,
                                           inner_cases, times);
  if (quantity == hazard) {
    const std::vector<double> above = mix(logsf, inner_cases, times);
    for (std::size_t k = 0; k < logs.size(); ++k) {
      logs[k] = above[k] == -infinity ? infinity
                : above[k] < remote_log_survival
                    ? std::log(remote_hazard(*this, inner_cases[k], times[k]))
                    : logs[k] - above[k];
    }
  }
  for (std::size_t k = 0; k < logs.size(); ++k) {
    out[positions[k]] = is_tail || quantity == logpdf ? logs[k] : std::exp(logs[k]);
  }
}

void MixedLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                    std::span<double> out) const {
  std::vector<Case> members, start_cases, in_order(cases.size());
  std::vector<double> starts(cases.size()), barriers;
  for (const Case which : cases) {
    members.push_back(problems_[which].member);
    start_cases.push_back(problems_[which].start_case);
    barriers.push_back(problems_[which].barrier);
  }
  std::iota(in_order.begin(), in_order.end(), 0);
  start_->draw(seed.derive("start"), first, start_cases, starts);
  passages_(members, starts, barriers)->draw(seed, first, in_order, out);
}

double MixedLaw::mean_of(Case which, const Summary& summary, double t, bool is_moment) const {
  const auto conditional = [&](const Law& law, const Nodes& nodes, std::span<double> out) {
    for (std::size_t k = 0; k < out.size(); ++k) {
      // Subnormal values are too coarse to integrate.
      const double value = summary(law, nodes.cases[k]);
      out[k] = value < smallest_normal ? -infinity : std::log(value);
    }
  };
  return std::exp(log_means({&which, 1}, {&t, 1}, conditional, is_moment).front());
}

MixedLaw::Chances MixedLaw::chances(Case which) const {
  return *chances_.get(which, [&] {
    const double miss = std::exp(mix(Quantity::logsf, {&which, 1}, {&infinity, 1}).front());
    const double hit = miss < 0.5 ? 1 - miss : mean_of(which, &Law::hit_probability, infinity);
    return std::make_shared<Chances>(Chances{miss, hit});
  });
}

double MixedLaw::quantile(Case which, double below, double above) const {
  const auto log_tail = [this, which](bool is_cdf, std::span<double> times) {
    const std::vector<Case> cases(times.size(), which);
    std::ranges::copy(mix(is_cdf ? Quantity::logcdf : Quantity::logsf, cases, times),
                      times.begin());
  };
  const auto make = [&] { return std::make_shared<OddsTable>(log_tail, time_scale(which)); };
  // A law with no noise has corners, beside which no polynomial fits.
  const std::optional<double> time = tables_.get(which, make)->find_quantile(below, above);
  return time ? *time : PointwiseLaw::quantile(which, below, above);
}

double MixedLaw::mean(Case which) const { return mean_of(which, &Law::mean, infinity, true); }

double MixedLaw::variance(Case which) const {
  const double centre = mean(which);
  if (centre == infinity) return infinity;
  const auto square = [&](const Law& law, Case start) {
    return law.variance(start) + std::pow(law.mean(start) - centre, 2);
  };
  return mean_of(which, square, infinity, true);
}

double MixedLaw::laplace(Case which, double s) const {
  const auto transform = [&](const Law& law, Case start) {
    return law.at(Quantity::laplace, start, s);
  };
  return mean_of(which, transform, s > 0 ? 1 / s : infinity);
}

/// The median time from a typical start, given that it is finite.
double MixedLaw::time_scale(Case which) const {
  const Problem& problem = problems_[which];
  const double start = typical_start(start_region(which), problem.barrier);
  const auto law = passages_({&problem.member, 1}, {&start, 1}, {&problem.barrier, 1});
  const double time = law->at(Quantity::ppf, 0, law->hit_probability(0) / 2);
  return time > 0 && time < infinity ? time : 1;
}

}  // namespace firstpassage
