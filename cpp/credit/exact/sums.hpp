#pragma once

// The sums over a book's names that the exact method finds the laws of.

#include <vector>

#include "credit/exact/copula.hpp"
#include "credit/portfolio/exposures.hpp"

namespace firstpassage::credit::exact {

Outcomes defaults_by(std::size_t names, double t);
Outcomes losses_by(const Exposures& exposures, double t);
/// Recoveries, and positions that have matured before t.
Outcomes repayments_by(const Exposures& pool, double t);
/// The amounts of those at all times, with no meaning in their order.
Outcomes every_repayment(const Exposures& pool);

double largest_sum(const Outcomes& outcomes);

struct LossLaw {
  std::vector<double> losses, probabilities;  ///< ascending, and positive
  Grid grid;
};

LossLaw loss_law(const Copula& copula, const Exposures& exposures, double horizon, bool coarser,
                 int threads);

/// The probability of each number of defaults.
std::vector<double> count_law(const Copula& copula, double horizon, int threads);

/// Each name's mean loss on the event that the book's is above `quantile`, which is one of the
/// `loss_law`, plus `share` of its mean loss on the event that the two are equal.
std::vector<double> tail_losses(const Copula& copula, const Exposures& exposures, double horizon,
                                bool coarser, double quantile, double share, int threads);

}  // namespace firstpassage::credit::exact
