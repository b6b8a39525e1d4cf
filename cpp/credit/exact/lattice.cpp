#include "credit/exact/lattice.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/sorting.hpp"

namespace firstpassage::credit::exact {
namespace {

constexpr double most_points = 1 << 20;
constexpr double rounding = 1e-13;  // of an amount, as a part of the largest

/// Calls `visit(first_row, rows)` for each name.
template <class Visit>
void for_each_name(const Outcomes& outcomes, Visit visit) {
  for (std::size_t first = 0, row = 0; row < outcomes.size(); ++row) {
    if (outcomes[row].until < infinity) continue;
    visit(first, std::span(outcomes).subspan(first, row + 1 - first));
    first = row + 1;
  }
}

}  // namespace

Grid Grid::of(const Outcomes& outcomes, double cap, const Accuracy& accuracy) {
  double largest = 0;
  for (const Outcome& outcome : outcomes) largest = std::max(largest, std::abs(outcome.amount));
  if (largest == 0) return {1, true};

  double range = 0, squares = 0, names = 0;
  for_each_name(outcomes, [&](std::size_t, std::span<const Outcome> rows) {
    const auto [low, high] = std::ranges::minmax(rows, {}, &Outcome::amount);
    const double width = high.amount - low.amount;
    range += width, squares += std::pow(width / largest, 2), names += width > 0;
  });
  // Splitting adds at most step^2 / 4 to a default's square: under 2% of a typical one.
  const double typical = largest * std::sqrt(squares / names), span = std::min(range, cap);
  const double shortest = span / most_points;
  const double step = std::max(std::min(span / accuracy.grid_points, typical / 4), shortest);

  std::vector<double> amounts;
  for (const Outcome& outcome : outcomes) {
    if (std::abs(outcome.amount) > rounding * largest) amounts.push_back(std::abs(outcome.amount));
  }
  const double smallest = std::ranges::min(amounts);
  const double finest = std::max(step * accuracy.finest_unit, shortest);
  for (double parts = 1; parts <= std::min(smallest / finest, most_points); ++parts) {
    const double unit = smallest / parts;
    const auto is_multiple = [&](double amount) {
      return std::abs(amount - unit * std::rint(amount / unit)) <= rounding * largest;
    };
    if (std::ranges::all_of(amounts, is_multiple)) return {unit, true};
  }
  return {step, false};
}

LatticeSum::LatticeSum(Outcomes outcomes, Grid grid, double cap)
    : outcomes_(std::move(outcomes)), step_(grid.step) {
  std::vector<double> shifts;
  double total = 0;
  for_each_name(outcomes_, [&](std::size_t first_row, std::span<const Outcome> rows) {
    const std::size_t first_atom = atoms_.size();
    const auto add = [&](std::size_t row, double steps, double share) {
      if (share == 0) return;
      atoms_.push_back({0, first_row + row, share, steps * step_});
      shifts.push_back(steps);
    };
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double ratio = rows[row].amount / step_;
      const double steps = grid.is_exact ? std::rint(ratio) : ratio;
      // From the multiple nearer to 0, so that the share of a tiny amount keeps its digits.
      const double inner = std::trunc(steps), part = std::abs(steps - inner);
      add(row, inner, 1 - part);
      add(row, inner + std::copysign(1, steps), part);
    }
    const auto own = std::span(shifts).subspan(first_atom);
    const auto [low, high] = std::ranges::minmax(own);
    for (double& shift : own) shift -= low;
    lowest_ += low, total += high - low;
    names_.push_back({names_.size(), first_row, rows.size(), first_atom, own.size(), 0});
  });

  size_ = std::size_t(std::clamp(std::ceil(cap / step_ - lowest_), 1.0, total + 1));
  for (Name& name : names_) {
    for (std::size_t k = name.first_atom; k < name.first_atom + name.atoms; ++k) {
      atoms_[k].shift = std::size_t(std::min(shifts[k], double(size_)));
      name.longest_shift = std::max(name.longest_shift, atoms_[k].shift);
    }
  }
  sort_by(names_, &Name::longest_shift);
}

}  // namespace firstpassage::credit::exact
