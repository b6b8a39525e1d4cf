// From a correlation matrix to loadings.

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <future>
#include <numeric>
#include <optional>
#include <thread>

#include "joint/sampling/factor_model.hpp"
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
Eigensystem decompose(const MatrixView& matrix, Eigen::DecompositionOptions wanted) {
  std::packaged_task task(
      [copy = Eigen::MatrixXd(matrix), wanted] { return Eigensystem(copy, wanted); });
  std::future<Eigensystem> result = task.get_future();
  std::thread(std::move(task)).detach();
  while (result.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
    check_interrupt();
  }
  Eigensystem solver = result.get();
  if (solver.info() != Eigen::Success) {
    throw ConvergenceError("the eigenvalues of the correlation matrix did not converge");
  }
  return solver;
}

void require_semidefinite(const MatrixView& matrix) {
  const double smallest = decompose(matrix, Eigen::EigenvaluesOnly).eigenvalues()[0];
  if (smallest < -negligible * matrix.rows()) {
    throw InputError(message("corr is not positive semidefinite: its smallest eigenvalue is ",
                             smallest, ". Pass repair=True (--repair on the command line) to ",
                             "drop the negative eigenvalues"));
  }
}

/// The eigenvectors of the positive eigenvalues, scaled so that every row has norm 1.
Matrix clipped_square_root(const MatrixView& matrix) {
  const Eigensystem solver = decompose(matrix, Eigen::ComputeEigenvectors);
  const Eigen::VectorXd& values = solver.eigenvalues();
  const Eigen::Index rank = (values.array() > negligible).count();
  Matrix loadings = solver.eigenvectors().rightCols(rank);
  loadings.array().rowwise() *= values.tail(rank).transpose().array().sqrt();
  loadings.rowwise().normalize();
  return loadings;
}

}  // namespace

FactorModel FactorModel::from_matrix(std::size_t names, std::span<const double> entries,
                                     bool repair) {
  const MatrixView matrix(entries.data(), names, names);
  std::optional<Matrix> loadings = pivoted_cholesky(matrix);
  const bool exact = loadings.has_value();
  if (!exact && !repair) require_semidefinite(matrix);
  if (!exact) loadings = clipped_square_root(matrix);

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
  const Eigensystem solver =
      decompose(MatrixView(matrix.data(), names, names), Eigen::ComputeEigenvectors);
  const Eigen::ArrayXd shared =
      solver.eigenvalues().array() - std::max(solver.eigenvalues()[0], 0.0);
  const Eigen::Index rank = (shared > negligible).count();
  Matrix rows = solver.eigenvectors().rightCols(rank).rowwise().reverse();
  rows.array().rowwise() *= shared.tail(rank).reverse().transpose().sqrt();
  FactorModel model = from_loadings(names, {rows.data(), rows.data() + rows.size()});
  model.strongest = strongest;
  return model;
}

}  // namespace firstpassage::joint
