#pragma once

#include <span>
#include <vector>

namespace firstpassage::joint {

/// Correlated standard normals: name i's is row(i) . factors + own[i] * a normal of its own.
struct FactorModel {
  std::size_t names = 0, factors = 0;
  std::vector<double> loadings;   ///< names x factors, by row
  std::vector<double> own;        ///< sqrt(1 - |row|^2)
  std::vector<std::size_t> used;  ///< the length of each row without its trailing zeros
  double strongest = 0;           ///< at least the largest |correlation| between two names
  double largest_repair = 0;      ///< the most that a repair changed any correlation

  /// Each row has a norm of at most 1, up to rounding.
  static FactorModel from_loadings(std::size_t names, std::vector<double> loadings);

  /// Takes any positive semidefinite matrix. An indefinite one is an InputError, unless `repair`:
  /// then its negative eigenvalues are dropped and the diagonal is scaled back to 1.
  static FactorModel from_matrix(std::size_t names, std::span<const double> matrix, bool repair);

  /// The same correlations with as few factors as equal `own` parts allow, by falling importance.
  /// Only a matrix of full rank, which has a factor for each name and no such parts, is changed.
  FactorModel with_own_parts() const;

  std::span<const double> row(std::size_t name) const {
    return {loadings.data() + name * factors, used[name]};
  }

  double correlation(std::size_t i, std::size_t j) const;
};

}  // namespace firstpassage::joint
