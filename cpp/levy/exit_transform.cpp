#include "levy/exit_transform.hpp"

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

constexpr int max_strides = 20'000, max_halvings = 200;
/// As shares of the Brownian part's own decay rate: where the walk to the pole begins, safely short
/// of its bound, and its first stride.
constexpr double first_rate = 0.9, first_stride = 0.05;
/// A stride is at most these shares of the way walked so far, and of the estimated way to the pole.
/// So it cannot pass both the first pole and the zero behind it.
constexpr double walked_share = 0.3, remaining_share = 0.7;
/// A logarithm that falls by less than this has only been rounded.
constexpr double rounding_fall = 1e-9;

/// A few complex equations, by Gaussian elimination with partial pivoting. Eigen's, which is made
/// for large ones, would take as long to compile as the rest of this folder.
class SmallSystem {
 public:
  using Vector = std::vector<Complex>;

  /// The matrix is square, and given by rows.
  SmallSystem(Vector matrix, std::size_t size) : lu_(std::move(matrix)), pivots_(size) {
    for (std::size_t k = 0; k < size; ++k) {
      std::size_t& pivot = pivots_[k] = k;
      for (std::size_t i = k + 1; i < size; ++i) {
        if (std::abs(row(i)[k]) > std::abs(row(pivot)[k])) pivot = i;
      }
      if (pivot != k) std::swap_ranges(row(k), row(k + 1), row(pivot));
      for (std::size_t i = k + 1; i < size; ++i) {
        const Complex factor = row(i)[k] /= row(k)[k];
        for (std::size_t j = k + 1; j < size; ++j) row(i)[j] -= factor * row(k)[j];
      }
    }
  }

  Vector solve(Vector x) {
    for (std::size_t i = 0; i < x.size(); ++i) std::swap(x[i], x[pivots_[i]]);
    for (std::size_t i = 0; i < x.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) x[i] -= row(i)[j] * x[j];
    }
    for (std::size_t i = x.size(); i-- > 0;) {
      for (std::size_t j = i + 1; j < x.size(); ++j) x[i] -= row(i)[j] * x[j];
      x[i] /= row(i)[i];
    }
    return x;
  }

 private:
  Complex* row(std::size_t i) { return lu_.data() + i * pivots_.size(); }

  Vector lu_;
  std::vector<std::size_t> pivots_;
};

}  // namespace

ExitTransform lower_exit_transform(const Exponent& psi, const Roots& roots, double below,
                                   double above) {
  const std::span<const Point> all = roots.all();
  const std::size_t count = all.size(), falling = roots.falling().size();
  const Point slowest = roots.falling().back();
  const double width = below + above;

  // The rows run from the downward poles over the two barriers to the upward poles, as the roots
  // do.
  SmallSystem::Vector matrix(count * count), known(count);
  std::fill_n(known.begin(), falling, 1.0);
  for (std::size_t i = 0; i < count; ++i) {
    const Complex across = exponential((i < falling ? width : -width) * all[i].minus(slowest));
    for (std::size_t row = 0; row < count; ++row) {
      matrix[row * count + i] = (row < falling) == (i < falling) ? 1.0 : across;
      if (row == falling - 1 || row == falling) continue;
      const double rate = psi.poles()[row < falling ? row : row - 2].rate;
      matrix[row * count + i] = matrix[row * count + i] * (-rate * reciprocal(all[i].minus(rate)));
    }
  }
  // One round of refinement gives the small coefficients their own digits.
  SmallSystem system(matrix, count);
  SmallSystem::Vector weights = system.solve(known);
  for (std::size_t k = 0; k < matrix.size(); ++k)
    known[k / count] -= matrix[k] * weights[k % count];
  std::ranges::transform(weights, system.solve(known), weights.begin(), std::plus());

  ExitTransform result{below * slowest.value(), 0, 0, 0, 0};
  for (std::size_t i = 0; i < count; ++i) {
    const Complex weight = weights[i], rho = all[i].value(), lead = all[i].minus(slowest);
    const Complex here = exponential(i < falling ? below * lead : -above * lead);
    // Near the upper barrier each term is taken less its value there, as those sum to zero.
    const Complex term = weight * (above >= below ? here
                                   : i < falling  ? here * exponential_loss(-above * lead)
                                                  : -exponential_loss(above * lead));
    const Complex change =
        i < falling ? -weight * exponential_loss(-below * rho)
                    : weight * here * exponential(result.log_scale) * exponential_loss(below * rho);
    result.scaled += term;
    result.size += magnitude(term);
    result.excess += change;
    result.excess_size += magnitude(change);
  }
  return result;
}

// The transform of the exit from the midpoint rises as q falls, until the pole. From beside a
// barrier a zero would hide that pole. The walk begins at a bound: tilted to have no mean, the
// process survives no better than its Brownian part alone (Anderson's inequality).
double exit_decay_rate(const Exponent& psi, double width) {
  const Exponent mirrored = psi.mirrored();
  const auto log_transform = [&](double rate) {
    const ExitTransform a = lower_exit_transform(psi, Roots(psi, -rate), width / 2, width / 2);
    const ExitTransform b =
        lower_exit_transform(mirrored, Roots(mirrored, -rate), width / 2, width / 2);
    const double top = std::max(a.log_scale.real(), b.log_scale.real());
    const Complex sum =
        a.scaled * exponential(a.log_scale - top) + b.scaled * exponential(b.log_scale - top);
    return top + std::log(sum.real());
  };
  const double least = -Frame::at_minimum(psi).level;
  const double diffusive = std::pow(pi * psi.sigma() / width, 2) / 2;
  double safe = least + first_rate * diffusive, height = log_transform(safe),
         stride = first_stride * diffusive;
  for (int step = 0; step < max_strides; ++step) {
    check_interrupt();
    const double next = log_transform(safe + stride);
    if (!(next > height - rounding_fall)) {
      double beyond = safe + stride;
      for (int k = 0; k < max_halvings && beyond - safe > 2 * epsilon * safe; ++k) {
        const double middle = (safe + beyond) / 2, there = log_transform(middle);
        there > height - rounding_fall ? (safe = middle, height = there) : beyond = middle;
      }
      return safe;
    }
    // Near the pole, one over the slope of the logarithm is the distance to it.
    safe += stride;
    stride = std::min(walked_share * (safe - least),
                      remaining_share * stride / std::max(next - height, epsilon));
    height = next;
    if (stride < epsilon * safe) return safe;
  }
  throw ConvergenceError("the rate at which survival between the barriers decays was not found");
}

}  // namespace firstpassage::levy
