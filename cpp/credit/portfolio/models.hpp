#pragma once

// The two models of a book's default times.

#include <memory>
#include <optional>
#include <vector>

#include "credit/portfolio/book_frailty.hpp"
#include "credit/portfolio/curve_clocks.hpp"
#include "joint/sampling/bridge_sampler.hpp"

namespace firstpassage::credit {

struct Book {
  const SurvivalCurve& curves;  ///< which must outlive all that is made from the book
  std::shared_ptr<const joint::FactorModel> factors;
  std::shared_ptr<const BookFrailty> frailty;  ///< or null
  double horizon;
  /// How many times the first-passage model halves the horizon. With none, the model is the copula.
  std::optional<int> depth;
};

/// Each name is Brownian motion with drift -1 from its quasi-stationary law, on its curve's Clock.
/// `most_knots` is that of Cutting.
joint::BridgeModel first_passage_model(const Book& book, std::size_t most_knots);

/// Each name defaults when its cdf reaches Phi of its normal.
struct GaussianCopula : Book {
  explicit GaussianCopula(const Book& book);

  std::size_t names() const { return factors->names; }
  std::size_t block() const { return joint::scenarios_in_cache(names() + factors->factors); }
  template <simd::Isa>
  joint::Sampler::Worker worker(Seed, joint::Detail) const;

  joint::Clocks hazards;       ///< they show the integrated hazard, which any frailty multiplies
  std::vector<double> totals;  ///< of those, at the horizon
};

joint::Sampler book_sampler(const Book& book);

}  // namespace firstpassage::credit
