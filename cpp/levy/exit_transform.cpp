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

using Vector = std::vector<Complex>;

/// A few complex equations, given by rows, by Gaussian elimination with partial pivoting. Eigen's,
/// which is made for large ones, would take as long to compile as the rest of this folder.
Vector solve(Vector matrix, Vector known) {
  const std::size_t n = known.size();
  Vector lu = matrix, x(n);
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < n; ++i) {
      if (std::abs(lu[i * n + k]) > std::abs(lu[pivot * n + k])) pivot = i;
    }
    std::swap(known[k], known[pivot]);
    for (Vector* rows : {&matrix, &lu}) {
      for (std::size_t j = 0; j < n; ++j) std::swap((*rows)[k * n + j], (*rows)[pivot * n + j]);
    }
    for (std::size_t i = k + 1; i < n; ++i) {
      const Complex factor = lu[i * n + k] /= lu[k * n + k];
      for (std::size_t j = k + 1; j < n; ++j) lu[i * n + j] -= factor * lu[k * n + j];
    }
  }
  // The second round, on the residual of the first, gives the small unknowns their own digits.
  for (int round = 0; round < 2; ++round) {
    Vector step = known;
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) step[i] -= matrix[i * n + j] * x[j];
      for (std::size_t j = 0; j < i; ++j) step[i] -= lu[i * n + j] * step[j];
    }
    for (std::size_t i = n; i-- > 0;) {
      for (std::size_t j = i + 1; j < n; ++j) step[i] -= lu[i * n + j] * step[j];
      x[i] += step[i] /= lu[i * n + i];
    }
  }
  return x;
}

}  // namespace

ExitTransform lower_exit_transform(const Exponent& psi, const Roots& roots, double below,
                                   double above) {
  const std::span<const Point> all = roots.all();
  const std::size_t count = all.size(), falling = roots.falling().size();
  const Point slowest = roots.falling().back();
  const double width = below + above;

  // The rows run from the downward poles over the two barriers to the upward poles, as the roots
  // do.
  Vector matrix(count * count), known(count);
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
  const Vector weights = solve(std::move(matrix), std::move(known));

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
        (there > height - rounding_fall ? safe : beyond) = middle;
        if (safe == middle) height = there;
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
