#include "joint/sampling/calendar_bridge.hpp"

#include <algorithm>
#include <cmath>

#include "joint/sampling/bridge_depth.hpp"

namespace firstpassage::joint {
namespace {

/// A time after which at most this share of any name's hits come.
double time_leaving(std::span<const Motion> names, double share) {
  double latest = 0;
  for (const Motion& name : names) {
    const double driftless = (name.distance / share) * (name.distance / share);
    const double drifted = time_at_score(name, -std::sqrt(-2 * std::log(share)));
    latest = std::max(latest, std::min({driftless, drifted, 1e300}));
  }
  return latest;
}

/// When a second name's chance of a hit reaches about 0.5%. Up to then, one piece will do.
double onset_of_joint_hits(std::span<const Motion> names) {
  double first = infinity, second = infinity;
  for (const Motion& name : names) {
    if (name.distance == 0) continue;
    const double onset = time_at_score(name, 2.8);
    second = std::min(second, std::max(first, onset));
    first = std::min(first, onset);
  }
  return std::max(second, 1e-300);
}

std::vector<double> geometric_edges(std::span<const Motion> names, double horizon) {
  const double onset = onset_of_joint_hits(names), far_tail = time_leaving(names, 1e-4);
  std::vector<double> edges{std::max(std::min(horizon, time_leaving(names, 1e-17)), 1e-300)};
  // Every scenario pays a little for every piece, so the far tail gets few and long ones.
  while (edges.back() > onset) {
    edges.push_back(edges.back() / (edges.back() > 256 * far_tail ? 256 : 4));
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
      std::min(std::round(std::log2(length * std::sqrt(1 + pull))), double(max_bridge_depth)));
}

}  // namespace

BridgeModel calendar_bridge(std::shared_ptr<const FactorModel> factors,
                            std::span<const Motion> names, double horizon, int depth,
                            double tolerance) {
  BridgeModel model{};
  model.factors = std::move(factors);
  model.tolerance = tolerance;
  for (const Motion& name : names) {
    model.start.push_back(name.distance);
    model.drift.push_back(name.drift);
  }
  Clocks& clocks = model.clocks;
  clocks.edges = geometric_edges(names, horizon);
  for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
    const double from = clocks.edges[piece], to = clocks.edges[piece + 1];
    clocks.advances.insert(clocks.advances.end(), names.size(), to - from);
    const int extra = depth > 0 ? extra_depth(names, from, to) : 0;
    model.depths.push_back(std::min(depth + extra, max_bridge_depth));
  }
  return model;
}

void sample_times_given_ends(const BridgeSampler& sampler, Seed seed, std::uint64_t first,
                             std::span<const double> ends, std::span<double> rows) {
  const auto& edges = sampler.model().clocks.edges;
  std::vector<double> profile{0};
  for (std::size_t k = 1; k < edges.size(); ++k) {
    profile.push_back(std::sqrt((edges[k] - edges[k - 1]) / edges.back()));
  }
  const auto fill = sampler.worker_given(profile, seed, Detail::time);
  const std::size_t names = sampler.names(), block = sampler.block(), count = rows.size() / names;
  std::vector<double> sums(sampler.model().factors->factors * block);
  for (std::size_t done = 0; done < count; done += block) {
    const std::size_t size = std::min(block, count - done);
    for (std::size_t k = 0; k * block < sums.size(); ++k) {
      std::ranges::copy(ends.subspan(k * count + done, size), &sums[k * block]);
    }
    fill(first + done, sums, {}, rows.subspan(done * names, size * names));
  }
}

}  // namespace firstpassage::joint
