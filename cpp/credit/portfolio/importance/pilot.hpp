#pragma once

// Fits shifts and a twist to the scenarios of a PilotBook that lose more than some amount.
//
// This is the cross-entropy method with a mixture: draw from the current fit, weigh the scenarios
// past the amount back to the model, and refit to them. The shifts are refitted by expectation and
// maximisation (Cappe, Douc, Guillin, Marin and Robert, "Adaptive importance sampling in general
// mixture classes", 2008). Each fit starts with a shift towards every part of the book, so that a
// route to the loss is found even if it played no part at smaller losses.

#include <Eigen/Core>
#include <vector>

#include "credit/portfolio/importance/pilot_book.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "runtime/random.hpp"

namespace firstpassage::credit {

struct Route {
  double share;
  Eigen::VectorXd shift;
};

struct TailFit {
  std::vector<Route> routes;
  Twist twist;
  double twist_strength = 0;
  double loss = -infinity;  ///< the amount that was aimed past
};

/// Aims past the loss that is exceeded with the chance Phi(-depth), or past `loss` if that is less.
/// It sets out from a `previous` fit at a smaller depth, or from an empty one.
TailFit fit_tail(const PilotBook& book, const TailFit& previous, double depth, double loss);

}  // namespace firstpassage::credit
