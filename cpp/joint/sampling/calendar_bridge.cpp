#include "joint/sampling/calendar_bridge.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::joint {
namespace {

constexpr double shortest_time = 1e-300, longest_time = 1e300;

/// A time after which at most this share of any name's hits come.
double time_leaving(std::span<const Motion> names, double share) {
  double latest = 0;
  for (const Motion& name : names) {
    const double driftless = (name.distance / share) * (name.distance / share);
    const double drifted = time_at_score(name, -std::sqrt(-2 * std::log(share)));
    latest = std::max(latest, std::min({driftless, drifted, longest_time}));
  }
  return latest;
}

/// When a second name's chance of a hit reaches about 0.5%. Up to then, one piece will do.
double onset_of_joint_hits(std::span<const Motion> names) {
  constexpr double onset_score = 2.8;
  double first = infinity, second = infinity;
  for (const Motion& name : names) {
    if (name.distance == 0) continue;
    const double onset = time_at_score(name, onset_score);
    second = std::min(second, std::max(first, onset));
    first = std::min(first, onset);
  }
  return std::max(second, shortest_time);
}

std::vector<double> geometric_edges(std::span<const Motion> names, double horizon) {
  // Of a name's hits: those past the last edge, and those that count as its far tail.
  constexpr double left_out = 1e-17, far_share = 1e-4;
  // Every scenario pays a little for every piece, so the far tail gets few and long ones.
  constexpr double growth = 4, far_growth = 256;
  const double onset = onset_of_joint_hits(names), far_tail = time_leaving(names, far_share);
  std::vector<double> edges{
      std::max(std::min(horizon, time_leaving(names, left_out)), shortest_time)};
  while (edges.back() > onset) {
    edges.push_back(edges.back() / (edges.back() > far_growth * far_tail ? far_growth : growth));
  }
  edges.push_back(0);
  std::ranges::reverse(edges);
  return edges;
}

/// The halvings that a piece needs on top of the usual ones: if it is long for its start, or if a
/// strong drift packs a name's hits into a small part of it.
int extra_depth(std::span<const Motion> names, double from, double to) {
  double pull = 0;
  for (const Motion& name : names) {
    if (name.drift < 0 && time_at_score(name, 4) < to && time_at_score(name, -4) > from) {
      pull = std::max(pull, -name.drift * name.distance);
    }
  }
  const double length = from > 0 ? to / (2 * from) : 1;
  return int(
      std::min<double>(std::round(std::log2(length * std::sqrt(1 + pull))), max_bridge_depth));
}

}  // namespace

Bridge calendar_bridge(std::shared_ptr<const FactorModel> factors, std::span<const Motion> names,
                       double horizon, int depth, double tolerance) {
  BridgeModel model{factors, {geometric_edges(names, horizon), {}, {}}, {}, {}, {}, tolerance};
  for (const Motion& name : names) {
    model.start.push_back(name.distance);
    model.drift.push_back(name.drift);
  }
  Clocks& clocks = model.clocks;
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    const double from = clocks.edges[piece], to = clocks.edges[piece + 1];
    clocks.advances.insert(clocks.advances.end(), names.size(), to - from);
    const int extra = depth > 0 ? extra_depth(names, from, to) : 0;
    model.depths.push_back(std::min(depth + extra, max_bridge_depth));
  }
  return Bridge(std::move(model));
}

void sample_times_given_ends(const Bridge& bridge, Seed seed, std::uint64_t first,
                             std::span<const double> ends, std::span<double> rows) {
  std::vector<double> profile{0};
  for (std::size_t piece = 0; piece < bridge.clocks.pieces(); ++piece) {
    profile.push_back(std::sqrt(bridge.clocks.share(piece)));
  }
  simd::dispatch([&](auto isa) {
    bridge.worker_given<isa>(profile, seed, Detail::time)(first, ends, {}, rows);
  });
}

}  // namespace firstpassage::joint
