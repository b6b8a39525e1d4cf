#pragma once

#include <variant>

#include "laws/exit.hpp"
#include "runtime/column.hpp"
#include "survivors/boundary.hpp"

namespace firstpassage::barriers {

struct FunctionBarrier {
  survivors::LevelFunction function;
  double first_level;
};

/// None, a fixed level for each case, or one moving barrier for all cases.
using Barrier =
    std::variant<std::monostate, Column, std::shared_ptr<const survivors::Knots>, FunctionBarrier>;

/// dX = (drift + kappa (theta - X)) dt + sigma dW.
struct Diffusions {
  Column drift, kappa, theta, sigma, start;
  /// Whether the start and the barriers are values of exp(X) instead. Then kappa is 0.
  bool is_geometric = false;
};

/// The exits that have no closed form: those of the Ornstein-Uhlenbeck process, and those at moving
/// barriers. A single barrier is given as `lower` or as `upper`. If `finds_side`, a start below a
/// single `lower` makes it an upper barrier instead of counting as a hit.
class DiffusionExits final : public Exits {
 public:
  DiffusionExits(std::size_t size, Diffusions diffusions, Barrier lower, Barrier upper,
                 bool finds_side);

 private:
  std::unique_ptr<Exit> make(Case) const override;

  Diffusions diffusions_;
  std::array<Barrier, 2> barriers_;
  bool finds_side_;
};

}  // namespace firstpassage::barriers
