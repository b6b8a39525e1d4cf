#include "joint/sampling/factor_model.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <future>
#include <numeric>
#include <optional>
#include <thread>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using MatrixView = Eigen::Map<const Matrix>;

/// Entries this small are rounding: a singular matrix printed with 12 digits is still valid.
constexpr double negligible = 1e-11;

/// Cholesky's method, always on the name with the most variance left, until none has any. That
/// gives a singular matrix as many factors as its rank. Fails if the matrix is indefinite.
std::optional<Matrix> pivoted_cholesky(const MatrixView& matrix) {
  const Eigen::Index n = matrix.rows();
  Matrix loadings = Matrix::Zero(n, n);
  Eigen::VectorXd unexplained = Eigen::VectorXd::Ones(n);
  std::vector<Eigen::Index> waiting(n);
  std::iota(waiting.begin(), waiting.end(), 0);
  Eigen::Index rank = 0;
  const auto residual = [&](Eigen::Index i, Eigen::Index j) {
    return matrix(i, j) - loadings.row(i).head(rank).dot(loadings.row(j).head(rank));
  };

  for (; rank < n; ++rank) {
    check_interrupt();
    const auto next = std::ranges::max_element(waiting, {}, [&](auto i) { return unexplained[i]; });
    const Eigen::Index pivot = *next;
    if (unexplained[pivot] <= negligible) break;
    waiting.erase(next);
    const double root = loadings(pivot, rank) = std::sqrt(unexplained[pivot]);
    for (const Eigen::Index i : waiting) {
      loadings(i, rank) = residual(i, pivot) / root;
      unexplained[i] -= loadings(i, rank) * loadings(i, rank);
    }
  }
  for (const Eigen::Index i : waiting) {
    check_interrupt();
    for (const Eigen::Index j : waiting) {
      if (j <= i && !(std::abs(residual(i, j)) <= 10 * negligible)) return {};
    }
  }
  return loadings.leftCols(rank);
}

using Eigensystem = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

/// Eigen cannot be interrupted, and takes minutes for thousands of names. It therefore works on a
/// copy in a thread of its own, which Ctrl-C leaves to finish unheeded.
Eigensystem decompose(Eigen::MatrixXd matrix, Eigen::DecompositionOptions options) {
  std::packaged_task task([=, copy = std::move(matrix)] { return Eigensystem(copy, options); });
  std::future<Eigensystem> result = task.get_future();
  std::thread(std::move(task)).detach();
  while (result.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
    check_interrupt();
  }
  Eigensystem system = result.get();
  if (system.info() == Eigen::Success) return system;
  throw ConvergenceError("the eigenvalues of the correlation matrix did not converge");
}

void require_semidefinite(const MatrixView& matrix) {
  const double smallest = decompose(matrix, Eigen::EigenvaluesOnly).eigenvalues()[0];
  if (smallest < -negligible * matrix.rows()) {
    throw InputError(message("corr is not positive semidefinite: its smallest eigenvalue is ",
                             smallest, ". Pass repair=True (--repair on the command line) to ",
                             "drop the negative eigenvalues"));
  }
}

/// The eigenvectors whose eigenvalues are above `floor`, each times the root of the difference.
Matrix root_above(const Eigensystem& system, double floor) {
  const Eigen::Index n = system.eigenvalues().size();
  const Eigen::Index rank = (system.eigenvalues().array() - floor > negligible).count();
  Matrix loadings = system.eigenvectors().rightCols(rank);
  for (Eigen::Index k = 0; k < rank; ++k) {
    loadings.col(k) *= std::sqrt(system.eigenvalues()[n - rank + k] - floor);
  }
  return loadings;
}

}  // namespace

FactorModel FactorModel::from_loadings(std::size_t names, std::vector<double> loadings) {
  FactorModel model{names, loadings.size() / names, std::move(loadings), std::vector<double>(names),
                    std::vector<std::size_t>(names)};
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
  const auto shared = row(i).first(std::min(used[i], used[j]));
  return std::clamp(std::inner_product(shared.begin(), shared.end(), row(j).begin(), 0.0), -1.0,
                    1.0);
}

FactorModel FactorModel::from_matrix(std::size_t names, std::span<const double> entries,
                                     bool repair) {
  const MatrixView matrix(entries.data(), names, names);
  std::optional<Matrix> loadings = pivoted_cholesky(matrix);
  const bool exact = loadings.has_value();
  if (!exact && !repair) require_semidefinite(matrix);
  if (!exact) {
    loadings = root_above(decompose(matrix, Eigen::ComputeEigenvectors), 0);
    for (auto row : loadings->rowwise()) row /= row.norm();
  }

  FactorModel model = from_loadings(names, {loadings->data(), loadings->data() + loadings->size()});
  model.strongest = 0;
  for (std::size_t i = 0; i < names; ++i) {
    check_interrupt();
    for (std::size_t j = 0; j < i; ++j) {
      const double used = exact ? matrix(i, j) : loadings->row(i).dot(loadings->row(j));
      model.strongest = std::max(model.strongest, std::min(std::abs(used), 1.0));
      model.largest_repair = std::max(model.largest_repair, std::abs(used - matrix(i, j)));
    }
  }
  return model;
}

// The smallest eigenvalue is variance that every name can keep to itself.
FactorModel FactorModel::with_own_parts() const {
  constexpr std::size_t most_names = 2000;  // whose eigenvectors take some seconds
  if (factors != names || names > most_names || std::ranges::max(own) > 0) return *this;
  Matrix matrix(names, names);
  for (std::size_t i = 0; i < names; ++i) {
    check_interrupt();
    for (std::size_t j = 0; j <= i; ++j) matrix(i, j) = matrix(j, i) = correlation(i, j);
  }
  const Eigensystem system = decompose(std::move(matrix), Eigen::ComputeEigenvectors);
  Matrix rows = root_above(system, std::max(system.eigenvalues()[0], 0.0));
  for (auto row : rows.rowwise()) std::reverse(row.data(), row.data() + row.size());
  FactorModel model = from_loadings(names, {rows.data(), rows.data() + rows.size()});
  model.strongest = strongest;
  return model;
}

}  // namespace firstpassage::joint
