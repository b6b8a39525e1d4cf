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

#include "credit/portfolio/importance/name_risks.hpp"
#include "credit/portfolio/importance/proposal.hpp"
#include "joint/sampling/factor_model.hpp"

namespace firstpassage::credit {

/// A small likeness of a book, for aiming. Similar names are pooled, and a pool's defaults are one
/// binomial draw in a Gaussian copula. Its errors cost efficiency alone, and never bias.
struct PilotBook {
  PilotBook(const NameRisks& risks, const joint::FactorModel& model);

  struct Pool {
    double names, loss, loss_variance, threshold, own;
    double share;  ///< of the book's risk
    Eigen::VectorXd loadings;
  };

  std::vector<Pool> pools;           ///< by falling share
  std::vector<std::size_t> factors;  ///< those of the model that matter most
};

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
