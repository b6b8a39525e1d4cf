#pragma once

#include <cstddef>
#include <vector>

#include "laws/law.hpp"
#include "levy/exponent.hpp"

namespace firstpassage::levy {

/// Laws of jump sizes in one direction, a row each. A single row serves every case.
struct JumpTable {
  std::size_t terms = 0;
  std::vector<double> weights, rates;

  void add_poles(Case which, double intensity, double direction, std::vector<Pole>& poles) const {
    const std::size_t first = weights.size() == terms ? 0 : which * terms;
    for (std::size_t k = first; k < first + terms; ++k) {
      poles.push_back({intensity * weights[k], direction * rates[k]});
    }
  }
};

/// Parameter sets of jump diffusions, or of Brownian motions, by column.
struct Processes {
  std::vector<double> drift, sigma, intensity, p_up;
  JumpTable up, down;

  std::size_t size() const { return drift.size(); }

  Exponent exponent(Case which) const {
    std::vector<Pole> poles;
    up.add_poles(which, intensity[which] * p_up[which], 1, poles);
    down.add_poles(which, intensity[which] * (1 - p_up[which]), -1, poles);
    return {drift[which], sigma[which], std::move(poles)};
  }
};

}  // namespace firstpassage::levy
