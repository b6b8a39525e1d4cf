#include "ou/parabola.hpp"

#include <numeric>

namespace firstpassage::ou {
namespace {

// The choice of a parabola. Its lengths are in w, where a vertex that misses the saddle by d costs
// a factor exp(d^2) in accuracy.

constexpr double vertex_spacing = 3, focus_spacing = 1;
/// s T at the vertex exceeds that at the nearest pole by at least this.
constexpr double vertex_clearance = 3;
/// A pole this many steps from the nodes adds exp(-2 pi steps), which is below rounding.
constexpr double steps_to_pole = 6;
/// Residues of exp(-41 (p / vertex)^3) are no more harmful with this many steps to the focus.
constexpr double steps_to_focus = 22;
/// The step and the range of y that integrate exp(-y^2) to rounding, also at twice the step.
constexpr double longest_step = 0.26, shortest_range = 6.1;
/// A range that was too short grows until the terms would fall by exp(-this). Those so far are
/// taken to have fallen by at least the other.
constexpr double parabola_depth = 33, least_depth = 3;
/// A vertex on the left of a pole stays this far from the focus, where the poles lie close
/// together.
constexpr double least_vertex = 1;
/// A vertex on the left of s = 0 goes at most this share of the way to the first pole.
constexpr double farthest_share = 1 / 1.5;
/// A vertex that falls on s = 0 moves by this.
constexpr double nudge = 0.125;

// The rule and its error.

/// The rule inverts a constant to exp(-(pi / step - vertex)^2), which is rounding beyond this.
constexpr double resolving_margin = 6.5;
/// L counts as near 1 while its logarithm at the vertex is within this of 0.
constexpr double parabola_near_one = 0.5;
/// Beyond this logarithm of L, the 1 in 1 - L is lost in rounding.
constexpr double log_swamping = 30;
/// A term carries this many roundings, besides those of its exponent.
constexpr double term_roundings = 8;
/// Terms that add up to more than this many times their sum cancel. If they do not, an exponent
/// beyond the other adds only the error that rounding the time would.
constexpr double parabola_loss = 20, largest_parabola_exponent = 1000;
/// No smaller error is worth more nodes.
constexpr double parabola_goal = 1e-13;
/// An integral that is smaller than its residue by exp(-this) is taken to be that small.
constexpr double largest_lead = 300;
/// Positions kept by one sweep, times their nodes, before it starts afresh: about 30 MB.
constexpr std::size_t most_solutions = 300'000;
/// A gap between them is halved while it exceeds this many sd, and this share of the way.
constexpr double longest_gap = 1, longest_gap_share = 1.0 / 64;

/// One more node, this fraction of a step from the vertex, measures how fast the terms turn. Terms
/// that turn by a multiple of two pi would pass the test of doubling the step.
constexpr double probe_offset = 1.0 / 128, fastest_turn = 2.4;

Parabola with_step(double focus, double vertex, double step) {
  return {focus, vertex, step, int(std::min(shortest_range / step, 2.0 * Parabola::max_nodes)) + 2};
}

}  // namespace

Parabola Parabola::near(double saddle, double pole, double first_pole, double drift, double time) {
  const double drift_focus =
      focus_spacing * std::floor(drift * std::sqrt(time) / (2 * focus_spacing));
  const double focus = std::max(std::sqrt(-first_pole * time), drift_focus);
  const auto w_of = [&](double s) { return std::sqrt(std::max(s * time + focus * focus, 0.0)); };
  const double at_pole = w_of(pole), ideal = w_of(saddle);
  // The pole is given more room where the saddle leaves some, in halves so that parabolas recur.
  const double room =
      std::floor(2 * (std::min(ideal - at_pole, 0.0) + std::sqrt(vertex_clearance))) / 2;
  const double nearest = std::max(std::sqrt(at_pole * at_pole + vertex_clearance), at_pole + room);
  const double vertex =
      nearest + vertex_spacing * std::max(0.0, std::round((ideal - nearest) / vertex_spacing));
  return with_step(focus, vertex, std::min(longest_step, (vertex - at_pole) / steps_to_pole));
}

Parabola Parabola::for_passage(Quantity quantity, double saddle, double first_pole, double drift,
                               double time) {
  if (quantity == Quantity::cdf) {
    // Pressed very close to the pole of 1 / s, the terms die out long before the drift matters.
    const Parabola path = near(saddle, 0, first_pole, drift, time);
    return path.is_affordable() ? path : near(saddle, 0, first_pole, 0, time);
  }
  if (quantity == Quantity::sf) saddle = std::min(saddle, 0.0);
  Parabola path = near(saddle, first_pole, first_pole, drift, time);
  // (1 - L) / s is regular at s = 0, but cannot be evaluated there.
  if (path.vertex == path.focus) path.vertex += nudge;
  // Under a strong drift only -L / s is inverted, which has to pass on the left of its pole.
  const double clear_of_zero = path.focus - std::sqrt(vertex_clearance);
  const double depth = (path.focus - clear_of_zero) * (path.focus + clear_of_zero);
  if (quantity == Quantity::sf && clear_of_zero > 2 * least_vertex &&
      depth < -first_pole * time * farthest_share) {
    path.vertex = std::min(path.vertex, clear_of_zero);
  }
  return path;
}

std::optional<Parabola> Parabola::between(double left_pole, double right_pole, double saddle,
                                          double drift, double time) {
  Parabola path = near(std::min(saddle, 0.0), left_pole, left_pole, drift, time);
  const double at_right_pole =
      std::sqrt(std::max(path.focus * path.focus + right_pole * time, 0.0));
  path.vertex = std::min(path.vertex, at_right_pole - std::sqrt(vertex_clearance));
  const double depth = (path.focus - path.vertex) * (path.focus + path.vertex);
  if (path.vertex > least_vertex && depth < -left_pole * time - vertex_clearance / 2) return path;
  return {};
}

Parabola Parabola::past_faint_poles() const {
  return with_step(focus, vertex, std::clamp(vertex / steps_to_focus, step, longest_step));
}

/// The terms fall about as a Gaussian does. The count grows by halves, so that parabolas recur.
Parabola Parabola::lengthened(double last_share) const {
  const double stretch = std::sqrt(parabola_depth / std::max(-std::log(last_share), least_depth));
  Parabola longer = *this;
  do longer.count += longer.count / 2;
  while (longer.count < count * stretch);
  return longer;
}

ParabolaRule::ParabolaRule(const Band& band, double time, const Parabola& parabola) : band_(band) {
  const auto [focus, vertex, step, count] = parabola;
  growth_ = (vertex - focus) * (vertex + focus);
  resolves_constants_ = pi / step - vertex > resolving_margin;
  nodes_.reserve(count + 1);
  for (int node = 0; node <= count; ++node) {
    const double y = (node < count ? node : probe_offset) * step;
    const Complex rise{-y * y, 2 * vertex * y}, s = (growth_ + rise) / time;
    const Complex weight = (node == 0 ? 1 : 2) * step / (pi * time) * Complex(vertex, y);
    nodes_.push_back({s, weight, rise, std::exp(rise), {band, s}});
  }
}

ParabolaRule::GridPoint ParabolaRule::advanced(std::vector<Solution> u, double position) const {
  for (std::size_t j = 0; j < u.size(); ++j) u[j] = nodes_[j].equation.advance(u[j], position);
  return {std::move(u), {}};
}

/// Makes a sweep hold from `position` inwards. Solutions already handed out may go.
void ParabolaRule::cover(Side side, double position) {
  auto& [reach, grid] = sweeps_[side];
  const bool is_full = grid.size() * nodes_.size() > most_solutions;
  if (!grid.empty() && sign(side) * (position - reach) <= 0 && !is_full) return;
  // The margin keeps a run of ever farther positions from starting afresh each time.
  const double span = grid.empty() ? 0 : std::abs(grid.rbegin()->first + sign(side) * position);
  reach = std::clamp(position + sign(side) * span, band_.low, band_.high);
  grid.clear();
  // The factors from the left carry the scale of the solution from the right.
  if (side == right) sweeps_[left].grid.clear();
  std::vector<Solution> first;
  first.reserve(nodes_.size());
  for (const Node& node : nodes_) first.push_back(node.equation.from_end(side, reach));
  // Solutions that all begin at the end itself hold everywhere.
  const auto is_at_end = [&](const Solution& u) { return u.position == band_.end(side); };
  if (std::ranges::all_of(first, is_at_end)) reach = band_.end(side);
  grid.emplace(-sign(side) * reach, advanced(std::move(first), reach));
}

ParabolaRule::GridPoint& ParabolaRule::point_at(Side side, double position) {
  auto& grid = sweeps_[side].grid;
  const double travelled = -sign(side) * position;
  const auto before = std::prev(grid.upper_bound(travelled));
  if (before->first == travelled) return before->second;
  const double longest =
      std::max(longest_gap, longest_gap_share * (travelled - grid.begin()->first));
  if (grid.size() > 2 && travelled - before->first > longest) {
    // Where positions keep coming, a point halfway shortens the way to the next.
    point_at(side, -sign(side) * std::midpoint(before->first, travelled));
    return point_at(side, position);
  }
  GridPoint next = advanced(before->second.solutions, position);
  return grid.emplace_hint(std::next(before), travelled, std::move(next))->second;
}

/// psi(b) in the Green function.
const ParabolaRule::Row& ParabolaRule::upper_factor(double position) {
  auto& [psi, row] = point_at(right, position);
  if (!row.values.empty()) return row;
  row.log_scale = psi[0].log_scale.real();
  row.values.reserve(psi.size());
  for (const Solution& u : psi) {
    const Complex shift = u.log_scale - row.log_scale;
    row.values.push_back(shift == 0.0 ? u.value : u.value * std::exp(shift));
  }
  return row;
}

/// The rest of it, with the decay of exp(s T).
const ParabolaRule::Row& ParabolaRule::lower_factor(double position) {
  auto& [phi, row] = point_at(left, position);
  if (!row.values.empty()) return row;
  const auto& psi = point_at(right, position).solutions;
  row.log_scale = -psi[0].log_scale.real();
  row.values.reserve(psi.size());
  for (std::size_t j = 0; j < psi.size(); ++j) {
    const Complex wronskian = phi[j].slope * psi[j].value - phi[j].value * psi[j].slope;
    const Complex ratio = phi[j].value / wronskian, shift = -psi[j].log_scale - row.log_scale;
    row.values.push_back(ratio *
                         (shift == 0.0 ? nodes_[j].decay : std::exp(shift + nodes_[j].rise)));
  }
  return row;
}

/// `transform(j)` includes the decay of exp(s T), which alone could underflow.
/// `log_size` is the size of the logarithms whose rounding the transform has inherited.
template <class Transform>
ParabolaRule::Result ParabolaRule::invert(double log_scale, double log_size, double log_residue,
                                          Transform transform) const {
  const std::size_t probe = nodes_.size() - 1;
  const Complex turn = transform(probe) * reciprocal(transform(0));
  if (std::abs(turn.imag()) > fastest_turn * probe_offset * turn.real()) return {};

  double even = 0, odd = 0, total_size = 0, last_size = 0;
  for (std::size_t j = 0; j < probe; ++j) {
    const Complex term = nodes_[j].weight * transform(j);
    (j % 2 ? odd : even) += term.real();
    last_size = magnitude(term);
    total_size += last_size;
  }
  // A residue that dwarfs the integral sets the scale of the result.
  const double lead = log_residue - growth_ - log_scale, shift = std::max(lead, 0.0);
  const double shrink = shift > 0 ? std::exp(-std::min(shift, largest_lead)) : 1;
  const double sum = shrink * (even + odd) + std::exp(lead - shift);
  const double exponent = term_roundings + std::abs(growth_) + log_size;
  const bool cancels = shrink * total_size > parabola_loss * std::abs(sum);
  const double rounding =
      epsilon * total_size * (cancels ? exponent : std::min(exponent, largest_parabola_exponent));
  // Half of the nodes give a rule of twice the step, with half of the digits or fewer.
  const double halved = std::abs(even - odd), step_error = halved * (halved / total_size);
  const double tolerance = std::max(rounding, parabola_goal * std::abs(sum) / shrink);
  const double noise = shrink * (rounding + step_error + last_size) + epsilon * std::abs(sum);
  return {LogValue::of_sum(shift > 0 ? log_residue : growth_ + log_scale, sum, noise),
          last_size > tolerance, step_error > tolerance, last_size / total_size};
}

ParabolaRule::Result ParabolaRule::density(double from, double to, double log_residue) {
  const double low = std::min(from, to), high = std::max(from, to);
  cover(right, high);
  cover(left, low);
  const Row& upper = upper_factor(high);
  const Row& lower = lower_factor(low);
  return invert(upper.log_scale + lower.log_scale + band_.log_weight_ratio(to, low),
                std::abs(upper.log_scale) + std::abs(lower.log_scale), log_residue,
                [&](std::size_t j) { return upper.values[j] * lower.values[j]; });
}

ParabolaRule::Result ParabolaRule::passage(Quantity quantity, double from, double log_residue) {
  cover(right, from);
  const std::vector<Solution>& at_start = point_at(right, from).solutions;
  // One start steps to the barrier by itself. Many share those steps, unless 1 - L needs its own.
  const Solution* at_barrier = passages_++ ? point_at(right, band_.low).solutions.data() : nullptr;
  // 1 / L is the solution at the barrier, if it is 1 at the start.
  const auto inverse_transform = [&](std::size_t j) -> Solution {
    if (!at_barrier) return nodes_[j].equation.advance(at_start[j].normalised(), band_.low);
    const Complex value = at_barrier[j].value * reciprocal(at_start[j].value);
    return {band_.low, value, 0, value - 1.0, at_barrier[j].log_scale - at_start[j].log_scale};
  };
  const Solution at_vertex = inverse_transform(0);
  const double log_vertex = -at_vertex.log().real();
  const bool is_near_one = std::abs(log_vertex) < parabola_near_one;

  // The 1 in 1 - L inverts to nothing, in the density and also on the left of the pole of 1 / s.
  // Where L is near 1 it prevents cancellation, so it is kept if the nodes can resolve it.
  const bool needs_one = quantity == Quantity::sf && growth_ > 0;
  if (needs_one && !resolves_constants_) return {};
  const bool keeps_one = quantity == Quantity::sf ? log_vertex < log_swamping
                                                  : quantity == Quantity::pdf && is_near_one;
  const bool subtracts_one = keeps_one && resolves_constants_;
  const bool takes_own_steps = at_barrier && subtracts_one && is_near_one;
  if (takes_own_steps) at_barrier = nullptr;

  const double log_scale = subtracts_one ? 0 : log_vertex;
  const double log_size =
      std::abs(log_vertex) + (at_barrier ? std::abs(at_barrier[0].log_scale) : 0);
  return invert(log_scale, log_size, log_residue, [&](std::size_t j) {
    const Solution u = j == 0 && !takes_own_steps ? at_vertex : inverse_transform(j);
    const Complex log = subtracts_one ? u.log() : 0;
    const Complex value =
        subtracts_one ? -log * mean_decay(log) * nodes_[j].decay
                      : std::exp(nodes_[j].rise - u.log_scale - log_scale) * reciprocal(u.value);
    if (quantity == Quantity::pdf) return value;
    return (quantity == Quantity::cdf ? value : -value) * reciprocal(nodes_[j].s);
  });
}

}  // namespace firstpassage::ou
