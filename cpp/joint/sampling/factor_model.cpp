#include "joint/sampling/factor_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/constants.hpp"

namespace firstpassage::joint {

FactorModel FactorModel::from_loadings(std::size_t names, std::vector<double> loadings) {
  FactorModel model{.names = names,
                    .factors = loadings.size() / names,
                    .loadings = std::move(loadings),
                    .own = std::vector<double>(names),
                    .used = std::vector<std::size_t>(names)};
  double largest = 0, second = 0;
  for (std::size_t name = 0; name < names; ++name) {
    std::size_t& used = model.used[name] = model.factors;
    while (used > 0 && model.row(name).back() == 0) --used;
    const auto row = model.row(name);
    const double explained = std::inner_product(row.begin(), row.end(), row.begin(), 0.0);
    // The root of a rounding error would be noise of 1e-8 between names that should move as one.
    model.own[name] = 1 - explained > 4 * epsilon * (used + 1) ? std::sqrt(1 - explained) : 0;
    second = std::max(second, std::min(largest, explained));
    largest = std::max(largest, explained);
  }
  model.strongest = std::min(std::sqrt(largest * second), 1.0);
  return model;
}

double FactorModel::correlation(std::size_t i, std::size_t j) const {
  if (i == j) return 1;
  const auto shorter = row(used[i] < used[j] ? i : j), longer = row(used[i] < used[j] ? j : i);
  return std::clamp(std::inner_product(shorter.begin(), shorter.end(), longer.begin(), 0.0), -1.0,
                    1.0);
}

}  // namespace firstpassage::joint
