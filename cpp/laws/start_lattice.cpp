#include "laws/start_lattice.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage {
namespace {

/// The step in tau is 1 at level 0, and is halved at each level up to this.
constexpr int last_level = 4;
constexpr std::size_t coarsest = 1 << last_level;
/// The c of the map. The nodes reach this far from the centre in v, or else this far in tau.
constexpr double stretch = 3, reach_in_v = 120, reach_in_tau = 20;
/// A normal law has its quantile at 98% this many deviations from its median.
constexpr double deviations_to_landmark = 2.05;
/// A wider scale would step over the poles that the map itself has at v = +-i pi.
constexpr double widest_scale = 1.5;

/// Nodes whose weight has a logarithm below this are left out, so a start with no bound gives no
/// integral below the second. With bounds, the rounding of starts beside them sets the third.
constexpr double least_weight = -100, least_unbounded = -66, least_bounded = -700;
/// A term is negligible this far below the total, in the logarithm.
constexpr double negligible = -32;
/// A level is accepted if it changed the total by less than the first of these, which leaves about
/// its square. The level before must have changed it by less than the second, lest they agree by
/// luck.
constexpr double last_change = 1e-9, change_before = 1e-3;
/// How near the rule must come to the start's mass. A peak that it steps over would show here.
constexpr double mass_tolerance = 1e-12;

double log_step(int level) { return -level * std::numbers::ln2; }

}  // namespace

StartLattice::StartLattice(const Region& start, double barrier, double safe_side) {
  const double low = start.edges.front(), high = start.edges.back();
  if (low < barrier && safe_side <= 0) add_interval(low, std::min(barrier, high), start);
  if (barrier < high && safe_side >= 0) add_interval(std::max(barrier, low), high, start);
}

void StartLattice::add_interval(double low, double high, const Region& start) {
  const double width = high - low;
  is_bounded_ = is_bounded_ && width < infinity;
  const auto v_of = [&](double x) {
    return (low > -infinity ? std::log(x - low) : 0) - (high < infinity ? std::log(high - x) : 0);
  };
  const double median = start.landmarks[0], upper = start.landmarks[1], lower = start.landmarks[2];
  double centre = v_of(median), scale = widest_scale;
  if (std::isfinite(centre)) {
    for (const double x : {lower, upper}) {
      scale = std::fmin(scale, std::abs(v_of(x) - centre) / deviations_to_landmark);
    }
  } else {
    // The lesser side of the barrier holds a tail, which falls off within a deviation or so.
    const double inset = std::min((upper - lower) / (4 * deviations_to_landmark), width / 2);
    centre = v_of(median <= low ? low + inset : high - inset);
  }

  const double reach =
      std::fmin(std::ceil(stretch * std::asinh(reach_in_v / (scale * stretch))), reach_in_tau);
  const std::size_t first = starts_.size(), count = 2 * std::size_t(reach) * coarsest + 1;
  const double inner_low = std::nextafter(low, high), inner_high = std::nextafter(high, low);
  for (std::size_t k = 0; k < count; ++k) {
    const double growth = std::exp((double(k) / coarsest - reach) / stretch);
    const double v = centre + scale * stretch * (growth - 1 / growth) / 2;
    // The distance from the nearer end keeps its digits.
    const bool is_low = width < infinity ? v < 0 : low > -infinity;
    const double odds = std::exp(is_low ? v : -v);
    const double distance = width < infinity ? width * odds / (1 + odds) : odds;
    const double slope = width < infinity ? distance / (1 + odds) : distance;
    starts_.push_back(std::clamp(is_low ? low + distance : high - distance, inner_low, inner_high));
    log_weights_.push_back(std::log(slope * scale * (growth + 1 / growth) / 2));
  }
  intervals_.emplace_back(first, first + count - 1);
}

void StartLattice::weigh(std::span<const double> log_densities, double mass) {
  for (std::size_t k = 0; k < starts_.size(); ++k) log_weights_[k] += log_densities[k];
  for (auto& [first, last] : intervals_) {
    // Each end keeps one node of no weight, whose term shows whether the integrand has died out.
    const auto is_light = [&](std::size_t k) { return log_weights_[k] < least_weight; };
    while (first < last && is_light(first + coarsest)) first += coarsest;
    while (first < last && is_light(last - coarsest)) last -= coarsest;
  }
  double sum = 0;
  for (first_level_ = 0; first_level_ <= last_level; ++first_level_) {
    const std::size_t step = coarsest >> first_level_;
    for (const auto& [first, last] : intervals_) {
      const bool is_first = first_level_ == 0;
      for (std::size_t k = first + (is_first ? 0 : step); k <= last;
           k += is_first ? step : 2 * step) {
        sum += std::exp(log_weights_[k]);
      }
    }
    if (std::abs(std::ldexp(sum, -first_level_) - mass) < mass_tolerance * mass) break;
  }
}

bool StartLattice::covers(double x) const {
  return std::ranges::any_of(intervals_, [&](const auto& ends) {
    return starts_[ends.first] <= x && x <= starts_[ends.second];
  });
}

StartLattice::Sum::Sum(const StartLattice& lattice)
    : lattice_(lattice), spans_(lattice.intervals_) {
  if (lattice.first_level_ > last_level) return;
  for (const auto& [first, last] : spans_) {
    for (std::size_t k = first; k <= last; k += coarsest) wanted_.push_back(k);
  }
}

/// Cuts each span down to the terms that matter and one more at each end, or clears them all if
/// there is no such one.
void StartLattice::Sum::narrow(std::span<const double> terms) {
  for (auto& [first, last] : spans_) {
    const std::span own = terms.first((last - first) / coarsest + 1);
    terms = terms.subspan(own.size());
    std::size_t low = 0, high = own.size() - 1;
    const auto matters = [&](std::size_t k) { return !(own[k] < total_ + negligible); };
    if (matters(low) || matters(high)) return spans_.clear();
    while (low < high && !matters(low + 1)) ++low;
    while (low < high && !matters(high - 1)) --high;
    last = first + high * coarsest;
    first += low * coarsest;
  }
}

void StartLattice::Sum::advance(std::span<const double> logs) {
  std::vector<double> terms(logs.size());
  const double before = total_;
  total_ += log_step(1);
  double top = total_;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    terms[i] = logs[i] + lattice_.log_weights_[wanted_[i]] + log_step(level_);
    top = std::max(top, terms[i]);
  }
  double sum = std::exp(total_ - top);
  for (const double term : terms) sum += std::exp(term - top);
  total_ = top + std::log(sum);
  wanted_.clear();
  if (!(total_ > (lattice_.is_bounded_ ? least_bounded : least_unbounded))) return;
  if (level_ == 0) narrow(terms);

  const double change = std::abs(total_ - before);
  if (change < last_change && last_change_ < change_before && level_ >= lattice_.first_level_) {
    result_ = total_;
    return;
  }
  last_change_ = change;
  if (++level_ > last_level) return;
  const std::size_t step = coarsest >> level_;
  for (const auto& [first, last] : spans_) {
    for (std::size_t k = first + step; k < last; k += 2 * step) wanted_.push_back(k);
  }
}

}  // namespace firstpassage
