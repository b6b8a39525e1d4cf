#include "ou/contour.hpp"

namespace firstpassage::ou {
namespace {

/// Stations kept by one sweep, times their nodes, before it starts afresh: about 30 MB.
constexpr std::size_t most_solutions = 300'000;

/// One more node, this fraction of a step from the vertex, measures how fast the terms turn. Terms
/// that turn by a multiple of two pi would pass the test of doubling the step.
constexpr double probe_offset = 1.0 / 128, fastest_turn = 2.4;

}  // namespace

Contour::Contour(const Band& band, double time, const Parabola& parabola) : band_(band) {
  const auto [focus, vertex, step, count] = parabola;
  growth_ = (vertex - focus) * (vertex + focus);
  resolves_constants_ = pi / step - vertex > 6.5;
  for (auto* column : {&s_, &weights_, &rises_, &decays_}) column->reserve(count + 1);
  equations_.reserve(count + 1);
  for (int node = 0; node <= count; ++node) {
    const double y = (node < count ? node : probe_offset) * step;
    const Complex rise{-y * y, 2 * vertex * y};
    s_.push_back((growth_ + rise) / time);
    weights_.push_back((node == 0 ? 1 : 2) * step / (pi * time) * Complex(vertex, y));
    rises_.push_back(rise);
    decays_.push_back(std::exp(rise));
    equations_.emplace_back(band, s_.back());
  }
}

/// Makes a sweep hold from `position` inwards. Stations already handed out may go.
void Contour::cover(Side side, double position) {
  auto& [reach, stations] = sweep(side);
  const bool is_full = stations.size() * s_.size() > most_solutions;
  if (!stations.empty() && sign(side) * (position - reach) <= 0 && !is_full) return;
  // The margin keeps a run of ever farther positions from starting afresh each time.
  const double span =
      stations.empty() ? 0 : std::abs(stations.rbegin()->first + sign(side) * position);
  reach = std::clamp(position + sign(side) * span, band_.low, band_.high);
  stations.clear();
  // The factors from the left carry the scale of the solution from the right.
  if (side == right) from_left_.stations.clear();
  Station first;
  first.solutions.reserve(s_.size());
  for (const Equation& equation : equations_)
    first.solutions.push_back(equation.from_end(side, reach));
  // Solutions that all begin at the end itself hold everywhere.
  const auto is_at_end = [&](const Solution& u) { return u.position == band_.end(side); };
  if (std::ranges::all_of(first.solutions, is_at_end)) reach = band_.end(side);
  for (std::size_t j = 0; j < s_.size(); ++j)
    first.solutions[j] = equations_[j].advance(first.solutions[j], reach);
  stations.emplace(-sign(side) * reach, std::move(first));
}

Contour::Station& Contour::station(Side side, double position) {
  auto& stations = sweep(side).stations;
  const double travelled = -sign(side) * position;
  const auto before = std::prev(stations.upper_bound(travelled));
  if (before->first == travelled) return before->second;
  Station next{before->second.solutions, {}};
  for (std::size_t j = 0; j < s_.size(); ++j) {
    next.solutions[j] = equations_[j].advance(next.solutions[j], position);
  }
  return stations.emplace_hint(std::next(before), travelled, std::move(next))->second;
}

// With phi and psi the solutions from the left and the right, the Green function between a <= b is
// psi(b) phi(a) / (phi' psi - phi psi')(a), times m(target) / m(a).

const Contour::Row& Contour::upper_factor(double position) {
  auto& [psi, row] = station(right, position);
  if (!row.values.empty()) return row;
  row.log_scale = psi[0].log_scale.real();
  row.values.reserve(psi.size());
  for (const Solution& u : psi) {
    const Complex shift = u.log_scale - row.log_scale;
    row.values.push_back(shift == 0.0 ? u.value : u.value * std::exp(shift));
  }
  return row;
}

const Contour::Row& Contour::lower_factor(double position) {
  auto& [phi, row] = station(left, position);
  if (!row.values.empty()) return row;
  const auto& psi = station(right, position).solutions;
  row.log_scale = -psi[0].log_scale.real();
  row.values.reserve(psi.size());
  for (std::size_t j = 0; j < psi.size(); ++j) {
    const Complex wronskian = phi[j].slope * psi[j].value - phi[j].value * psi[j].slope;
    const Complex ratio = phi[j].value / wronskian, shift = -psi[j].log_scale - row.log_scale;
    row.values.push_back(ratio * (shift == 0.0 ? decays_[j] : std::exp(shift + rises_[j])));
  }
  return row;
}

/// `transform(j)` includes the decay of exp(s T), which alone could underflow.
/// `log_size` is the size of the logarithms whose rounding the transform has inherited.
template <class Transform>
Inversion Contour::invert(double log_scale, double log_size, double log_residue,
                          Transform transform) const {
  const std::size_t probe = s_.size() - 1;
  const Complex turn = transform(probe) * reciprocal(transform(0));
  if (std::abs(turn.imag()) > fastest_turn * probe_offset * turn.real())
    return {LogValue::unknown(), false, true};

  double even = 0, odd = 0, total_size = 0, last_size = 0;
  for (std::size_t j = 0; j < probe; ++j) {
    const Complex term = weights_[j] * transform(j);
    (j % 2 ? odd : even) += term.real();
    last_size = magnitude(term);
    total_size += last_size;
  }
  // A residue that dwarfs the integral sets the scale of the result.
  const double lead = log_residue - growth_ - log_scale, shift = std::max(lead, 0.0);
  const double shrink = shift > 0 ? std::exp(-std::min(shift, 300.0)) : 1;
  const double sum = shrink * (even + odd) + std::exp(lead - shift);
  const double blur = 8 + std::abs(growth_) + log_size;
  // Unless the terms cancel, more blur than this is what rounding the time itself would cause.
  const bool cancels = shrink * total_size > 20 * std::abs(sum);
  const double rounding = epsilon * total_size * (cancels ? blur : std::min(blur, 1000.0));
  // Half of the nodes give a rule of twice the step, with half of the digits or fewer.
  const double halved = std::abs(even - odd), step_error = halved * (halved / total_size);
  const double tolerance = std::max(rounding, 1e-13 * std::abs(sum) / shrink);
  const double noise = shrink * (rounding + step_error + last_size) + epsilon * std::abs(sum);
  return {LogValue::of_sum(shift > 0 ? log_residue : growth_ + log_scale, sum, noise),
          last_size > tolerance, step_error > tolerance, last_size / total_size};
}

Inversion Contour::density(double from, double to, double log_residue) {
  const double low = std::min(from, to), high = std::max(from, to);
  cover(right, high);
  cover(left, low);
  const Row& upper = upper_factor(high);
  const Row& lower = lower_factor(low);
  return invert(upper.log_scale + lower.log_scale + band_.log_weight_ratio(to, low),
                std::abs(upper.log_scale) + std::abs(lower.log_scale), log_residue,
                [&](std::size_t j) { return upper.values[j] * lower.values[j]; });
}

Inversion Contour::passage(Passage passage, double from, double log_residue) {
  cover(right, from);
  const std::vector<Solution>& at_start = station(right, from).solutions;
  // One start steps to the barrier by itself. Many share those steps, unless 1 - L needs its own.
  const Solution* at_barrier = passages_++ ? station(right, band_.low).solutions.data() : nullptr;
  // 1 / L: the solution at the barrier, if it is 1 at the start.
  const auto arrival = [&](std::size_t j) -> Solution {
    if (!at_barrier) return equations_[j].advance(at_start[j].normalised(), band_.low);
    const Complex unit = reciprocal(at_start[j].value), value = at_barrier[j].value * unit;
    return {band_.low, value, at_barrier[j].slope * unit, value - 1.0,
            at_barrier[j].log_scale - at_start[j].log_scale};
  };
  const Solution at_vertex = arrival(0);
  const double log_vertex = -at_vertex.log().real();
  const bool is_near_one = std::abs(log_vertex) < 0.5;

  // The 1 in 1 - L inverts to nothing, in the density and also on the left of the pole of 1 / s.
  // Where L is near 1 it prevents cancellation, so it is kept if the nodes can resolve it.
  const bool needs_one = passage == Passage::sf && growth_ > 0;
  if (needs_one && !resolves_constants_) return {LogValue::unknown(), false, true};
  const bool keeps_one =
      passage == Passage::sf ? log_vertex < 30 : passage == Passage::pdf && is_near_one;
  const bool subtracts_one = keeps_one && resolves_constants_;
  const bool takes_own_steps = at_barrier && subtracts_one && is_near_one;
  if (takes_own_steps) at_barrier = nullptr;

  const double log_scale = subtracts_one ? 0 : log_vertex;
  const double log_size =
      std::abs(log_vertex) + (at_barrier ? std::abs(at_barrier[0].log_scale) : 0);
  return invert(log_scale, log_size, log_residue, [&](std::size_t j) {
    const Solution u = j == 0 && !takes_own_steps ? at_vertex : arrival(j);
    const Complex value = subtracts_one
                              ? expm1(-u.log()) * decays_[j]
                              : std::exp(rises_[j] - u.log_scale - log_scale) * reciprocal(u.value);
    if (passage == Passage::pdf) return value;
    return (passage == Passage::cdf ? value : -value) * reciprocal(s_[j]);
  });
}

}  // namespace firstpassage::ou
