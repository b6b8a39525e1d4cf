#pragma once

// A sum over the names, such as a book's loss, with each name's amounts as multiples of one step.
//
// If the amounts share a unit, that is the step. Otherwise an amount is split between the two
// multiples beside it, with the chances that keep its mean.

#include <span>
#include <vector>

#include "credit/exact/accuracy.hpp"

namespace firstpassage::credit::exact {

/// A name adds `amount` if it defaults after its previous outcome and at or before `until`.
struct Outcome {
  double until, amount;
};

/// Rows of outcomes, name after name. A name's last is survival, and has an infinite `until`.
using Outcomes = std::vector<Outcome>;

struct Grid {
  double step;
  bool is_exact;

  /// For any sum with these amounts, of which only the part below `cap` matters.
  static Grid of(const Outcomes& outcomes, double cap, const Accuracy& accuracy);

  /// What changes on this grid estimates the error on the finer one.
  Grid coarser() const { return {2 * step, false}; }
};

class LatticeSum {
 public:
  struct Atom {
    std::size_t shift;  ///< in steps above the name's lowest amount, and at most `size`
    std::size_t row;    ///< of the outcome
    double share;       ///< of the outcome's probability
    double amount;
  };
  struct Name {
    std::size_t number, first_row, rows, first_atom, atoms;
    std::size_t longest_shift;
  };

  LatticeSum(Outcomes outcomes, Grid grid, double cap);

  const Outcomes& outcomes() const { return outcomes_; }
  /// Small amounts come first, which keeps the partial sums short.
  std::span<const Name> names() const { return names_; }
  std::span<const Atom> atoms() const { return atoms_; }

  /// The points below the cap. One more, at the position `size()`, stands for all the others.
  std::size_t size() const { return size_; }
  double value(std::size_t point) const { return (lowest_ + double(point)) * step_; }

 private:
  Outcomes outcomes_;
  std::vector<Name> names_;
  std::vector<Atom> atoms_;
  double step_, lowest_ = 0;
  std::size_t size_;
};

}  // namespace firstpassage::credit::exact
