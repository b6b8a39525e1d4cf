// Transition densities in the user's units. Moves are sorted so that those of one process over one
// time share a propagator. The stationary density is the normal one, cut off at the walls.

#include "ou/transition.hpp"

#include <numeric>
#include <tuple>

#include "math/mills.hpp"
#include "ou/propagator.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The largest estimate of a relative error that passes.
constexpr double transition_tolerance = 1e-9;
/// The stationary law has no mass beyond this many sd.
constexpr double whole_line = 40;
/// Positions are measured from the first start of a group, and one more than this many spreads of a
/// move away would round it.
constexpr double widest_group = 1000;
/// By this time every move has long been stationary.
constexpr double stationary_time = 1e300;
constexpr std::size_t grain = 1024;

/// The integral of m(z) / m(near) from near >= 0 outwards over `width`.
double outward_mass(double near, double width) {
  if (width > whole_line) return mills_ratio(near);
  const MillsPair<double> pair = mills_pair(near, near + width);
  return width * pair.near_scale * pair.far_scale -
         pair.upper * std::expm1(-width * (near + width / 2));
}

double log_stationary_density(const Process& process, double x) {
  const double peak = std::clamp(process.theta, process.lower, process.upper);
  const Band band = process.band_around(peak);
  const double near = std::abs(band.z_origin);
  const double mass = outward_mass(near, -band.low) + outward_mass(near, band.high);
  return band.log_weight_ratio((x - peak) * process.scale(), 0) + std::log(process.scale() / mass);
}

/// The moves of one process over one time, from starts near that of the first.
struct Group {
  Group(const Process& process, const Move& move)
      : first(move),
        spread(process.sigma * std::sqrt(std::min(move.elapsed, 1 / process.kappa))),
        time(std::clamp(process.kappa * move.elapsed, smallest_normal, stationary_time)),
        spectrum(process.band_around(move.start)) {}

  bool holds(const Move& move) const {
    return move.which == first.which && move.elapsed == first.elapsed &&
           std::abs(move.start - first.start) < widest_group * spread;
  }

  Move first;
  double spread, time;
  Spectrum spectrum;
  Propagator propagator{spectrum, time, Effort::full};
};

/// If it `may_underflow`, the digits of a density that is zero as a double are not searched for.
double log_density(const Process& process, const Move& move, bool may_underflow,
                   std::optional<Group>& group) {
  if (std::isnan(move.end) || std::isnan(move.elapsed)) return not_a_number;
  if (move.end < process.lower || move.end > process.upper || std::isinf(move.end))
    return -infinity;
  if (move.elapsed == infinity) return log_stationary_density(process, move.end);
  if (!group || !group->holds(move)) group.emplace(process, move);
  const double unit = process.scale(), origin = group->first.start;
  const double from = (move.start - origin) * unit, to = (move.end - origin) * unit;
  const LogValue per_unit{std::log(unit)};
  if (may_underflow && (group->propagator.density_bound(from, to) * per_unit).underflows())
    return -infinity;
  const LogValue value = group->propagator.density(from, to) * per_unit;
  if (may_underflow && value.underflows()) return value.log;
  return value.checked_log(transition_tolerance, "the density of the move from ", move.start,
                           " to ", move.end, " in time ", move.elapsed, " for ", process);
}

}  // namespace

void transition_densities(std::span<const Process> processes, std::span<const Move> moves,
                          bool as_logs, std::span<double> out, int threads) {
  std::vector<std::size_t> order(moves.size());
  std::iota(order.begin(), order.end(), 0);
  // Ends come from the outside in, the direction in which a solution can be carried on.
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    const Move& move = moves[i];
    const double offset = std::isnan(move.end) ? 0 : move.end - processes[move.which].theta;
    return std::tuple(move.which, std::isnan(move.elapsed) ? 0 : move.elapsed, move.start,
                      offset < 0, -std::abs(offset));
  });
  parallel_for(moves.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    std::optional<Group> group;
    for (const std::size_t i : std::span(order).subspan(begin, end - begin)) {
      check_interrupt();
      const double log_value = log_density(processes[moves[i].which], moves[i], !as_logs, group);
      out[i] = as_logs ? log_value : std::exp(log_value);
    }
  });
}

}  // namespace firstpassage::ou
