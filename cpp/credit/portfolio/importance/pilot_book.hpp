#pragma once

// A small likeness of a book, for aiming. Similar names are pooled, and a pool's defaults are one
// binomial draw in a Gaussian copula. Its errors cost efficiency alone, and never bias.

#include <Eigen/Core>
#include <vector>

#include "credit/portfolio/importance/name_risks.hpp"
#include "joint/sampling/factor_model.hpp"

namespace firstpassage::credit {

struct PilotBook {
  PilotBook(const NameRisks& risks, const joint::FactorModel& model);

  struct Pool {
    double names, loss, loss_variance, threshold, own;
    double share;  ///< of the book's risk
  };

  std::vector<Pool> pools;           ///< by falling share
  std::vector<std::size_t> factors;  ///< those of the model that matter most
  Eigen::MatrixXd loadings;          ///< pools x factors
};

}  // namespace firstpassage::credit
