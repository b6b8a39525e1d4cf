#include "survivors/state_quadrature.hpp"

#include <bit>
#include <numbers>

#include "survivors/transition_kernels.hpp"

namespace firstpassage::survivors {
namespace {

// Sixteen Gauss nodes integrate to rounding a normal density over the first many deviations, and an
// exponential that falls by the second exponent. A cell that holds exp(-depth) of the integral may
// fall further, by the third times that depth.
constexpr double panel_deviations = 5.5, resolved_fall = 22, fall_per_depth = 2.2;
/// A cell at an end spans at most this many of the layers there, which leaves room for other
/// slopes.
constexpr double resolved_layers = 14;
/// The fall of a kernel with a larger relative error than this says nothing about its shape.
constexpr double trusted_error = 1e-3;
/// A cell narrower than this share of its offset has no distinct nodes to gain from a split.
constexpr double indivisible = 256 * epsilon;
/// The level below which cells are left out follows the sum when that has grown by this factor.
constexpr double floor_lag = 4;
/// A kernel with less memory of its start than this is flat.
constexpr double least_memory = 1e-60;
constexpr std::size_t max_nodes = 1'000'000;

/// log(whole / part), rounded down by less than 1.4, and not below 0.
double depth_below(double whole, double part) {
  const auto exponent = [](double x) { return int(std::bit_cast<std::uint64_t>(x) >> 52); };
  return std::numbers::ln2 * std::max(exponent(whole) - exponent(part) - 1, 0);
}

}  // namespace

StateQuadrature::StateQuadrature(const StateDensity& density, double deviation)
    : density_(density) {
  for (std::size_t panel = 0; panel < density.panels_.size(); ++panel) {
    curvatures_.push_back(density.curvature(panel));
    widest_cells_.push_back(panel_deviations /
                            std::sqrt(curvatures_.back() + 1 / (deviation * deviation)));
    const double low = density.breaks_[panel], high = density.breaks_[panel + 1];
    add_node(panel, low, high, density.log_ratio(panel, low), density.log_ratio(panel, high));
  }
}

void StateQuadrature::add_node(std::size_t panel, double low, double high, double at_low,
                               double at_high) {
  if (nodes_.size() == max_nodes) throw ConvergenceError("the state needs too many nodes");
  const double width = high - low;
  const double lift =
      curvatures_[panel] * width * width / 8 + std::log(width) + std::log(anchor() + high);
  nodes_.push_back({panel, low, high, at_low, at_high, (at_high - at_low) / width, lift});
}

/// The first of two. They are cut so that the leaves come out as wide as they may be.
std::size_t StateQuadrature::children(std::size_t index) {
  if (const Node node = nodes_[index]; node.children == 0) {
    const double parts =
        std::max(std::ceil((node.high - node.low) / widest_cells_[node.panel]), 2.0);
    const double cut = std::lerp(node.low, node.high, std::floor(parts / 2) / parts);
    const double at_cut = density_.log_ratio(node.panel, cut);
    nodes_[index].children = nodes_.size();
    add_node(node.panel, node.low, cut, node.at_low, at_cut);
    add_node(node.panel, cut, node.high, at_cut, node.at_high);
  }
  return nodes_[index].children;
}

/// Samples a node when it is first needed.
const Cell& StateQuadrature::cell(Node& node) {
  if (node.cell) return *node.cell;
  Cell& cell = cells_.emplace_back();
  cell.number = cells_.size() - 1, cell.anchor = anchor();
  const Row &places = gauss_panel::nodes(), &weights = gauss_panel::weights();
  const double width = node.high - node.low, farthest = anchor() + node.high;
  const double log_size = std::log(width) + std::log(farthest);
  for (std::size_t j = 0; j < places.size(); ++j) {
    const double offset = cell.offsets[j] = node.low + width * places[j];
    cell.logs[j] = density_.log_ratio(node.panel, offset) + log_size;
    cell.weights[j] = weights[j] * ((anchor() + offset) / farthest);
    cell.errors[j] = density_.error(node.panel, offset);
  }
  // The outermost node stands for a tail that was cut off.
  if (node.low == density_.breaks_.front())
    cell.errors.front() = density_.error(node.panel, node.low);
  if (node.high == density_.breaks_.back())
    cell.errors.back() = density_.error(node.panel, node.high);
  return *(node.cell = &cell);
}

/// Towards an end the cells shrink with their distance from it, down to the size of its layer.
inline bool StateQuadrature::is_resolved(const Node& node, const Envelope& envelope) const {
  const double to_barrier = anchor() + node.low, to_wall = density_.width_ - anchor() - node.high;
  const double widest =
      std::min({widest_cells_[node.panel],
                std::max(2 * to_barrier, resolved_layers * envelope.barrier_layer),
                std::max(2 * to_wall, resolved_layers * envelope.wall_layer)});
  return node.high - node.low <= std::max(widest, indivisible * std::abs(node.high));
}

LogValue StateQuadrature::integrate(const Envelope& envelope, const Kernel& kernel, double depth) {
  // The normal curve as one of the offset. A flat one is made very wide instead.
  const double memory = std::max(envelope.memory, least_memory);
  const double centre = envelope.miss / memory,
               variance = 1 / (envelope.precision * memory * memory);
  /// On the logarithm of the integral over a node.
  const auto bound_of = [&](const Node& node) __attribute__((always_inline)) {
    const double peak = std::clamp(centre + node.slope * variance, node.low, node.high);
    double top = node.at_low + node.slope * (peak - node.low) + envelope.exponent(peak);
    if (envelope.log_plateau > -infinity) {
      const double shortfall = std::max(envelope.wall_miss - envelope.memory * node.high, 0.0);
      top = std::max(top, std::max(node.at_low, node.at_high) + envelope.log_plateau -
                              shortfall * shortfall * envelope.precision / 2);
    }
    return top + node.lift;
  };
  double log_scale = 0, sum = 0, noise = 0;
  double floor = -infinity, sum_at_floor = 0;
  bool follows_envelope = true;
  const auto offer = [&](std::size_t node) __attribute__((always_inline)) {
    if (const double bound = bound_of(nodes_[node]); bound >= floor)
      pending_.emplace_back(bound, node);
  };
  /// Adds a cell to the sum, unless it proves too steep.
  const auto add = [&](std::size_t index) {
    Node& node = nodes_[index];
    CellSum part = kernel(cell(node), log_scale, sum);
    if (part.log_scale != log_scale) {
      follows_envelope = false;
      const double scale = sum > 0 ? std::max(part.log_scale, log_scale) : part.log_scale;
      const double old_share = sum > 0 ? std::exp(log_scale - scale) : 0,
                   share = std::exp(part.log_scale - scale);
      log_scale = scale, sum *= old_share, noise *= old_share, sum_at_floor *= old_share;
      part.sum *= share, part.inherited_noise *= share, part.kernel_noise *= share;
    }
    if (part.fall > resolved_fall && part.kernel_noise < trusted_error * part.sum &&
        node.high - node.low > indivisible * std::abs(node.high) &&
        part.fall > resolved_fall + fall_per_depth * depth_below(sum, part.sum))
      return false;
    sum += part.sum, noise += part.inherited_noise + part.kernel_noise;
    summed_.push_back(index);
    return true;
  };

  summed_.clear();
  pending_.resize(curvatures_.size());
  for (std::size_t k = 0; k < pending_.size(); ++k) pending_[k] = {bound_of(nodes_[k]), k};
  while (!pending_.empty()) {
    // Once the peak is in the sum the order hardly matters, if the kernel follows its envelope.
    if (sum == 0 || !follows_envelope) {
      std::size_t highest = 0;
      double top = -infinity;
      for (std::size_t k = 0; k < pending_.size(); ++k) {
        highest = pending_[k].first > top ? k : highest;
        top = std::max(top, pending_[k].first);
      }
      std::swap(pending_[highest], pending_.back());
    }
    const auto [bound, node] = pending_.back();
    pending_.pop_back();
    if (bound < floor) continue;
    if (sum == 0) log_scale = bound;
    if (!is_resolved(nodes_[node], envelope) || !add(node)) {
      const std::size_t first = children(node);
      offer(first);
      offer(first + 1);
    } else if (sum > floor_lag * sum_at_floor) {
      floor = log_scale + std::log(sum_at_floor = sum) - depth;
    }
  }
  return {log_scale + std::log(sum), noise / sum};
}

Summary StateQuadrature::summarise(const Envelope& envelope, double depth) {
  const auto normal_curve = [&](const Cell& cell, double log_scale, double) {
    return simd::dispatch([&](auto isa) {
      return TransitionKernels<isa>::sum(cell, envelope, whole_shares, log_scale);
    });
  };
  Summary summary{integrate(envelope, normal_curve, depth), {}, infinity, -infinity};
  if (summed_.empty()) return summary;
  // Moments about the first cell, which lies at the peak, do not cancel.
  const double centre = (nodes_[summed_[0]].low + nodes_[summed_[0]].high) / 2;
  double mass = 0, first = 0, second = 0;
  for (const std::size_t index : summed_) {
    const Node& node = nodes_[index];
    summary.low = std::min(summary.low, node.low), summary.high = std::max(summary.high, node.high);
    for (std::size_t j = 0; j < gauss_panel::order; ++j) {
      const double offset = node.cell->offsets[j], away = offset - centre;
      const double term =
          node.cell->weights[j] *
          std::exp(node.cell->logs[j] + envelope.exponent(offset) - summary.mass.log);
      mass += term, first += term * away, second += term * away * away;
    }
  }
  first /= mass;
  summary.moments = {anchor() + (centre + first), second / mass - first * first};
  return summary;
}

std::vector<const Cell*> StateQuadrature::cover(const Envelope& envelope, double low, double high,
                                                std::size_t most) {
  std::vector<const Cell*> cells;
  std::vector<std::size_t> stack;
  for (std::size_t panel = curvatures_.size(); panel > 0;) stack.push_back(--panel);
  while (!stack.empty()) {
    const std::size_t node = stack.back();
    stack.pop_back();
    Node& own = nodes_[node];
    if (own.high <= low || own.low >= high) continue;
    const double depth = std::max(-std::max(own.at_low, own.at_high) - own.lift, 0.0);
    if (is_resolved(own, envelope) &&
        std::abs(own.at_high - own.at_low) <= resolved_fall + fall_per_depth * depth) {
      if (cells.size() == most) return {};
      cells.push_back(&cell(own));
    } else {
      const std::size_t first = children(node);
      stack.insert(stack.end(), {first + 1, first});
    }
  }
  return cells;
}

}  // namespace firstpassage::survivors
