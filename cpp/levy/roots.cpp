#include "levy/roots.hpp"

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::levy {
namespace {

/// From the last roots the iteration takes two or three sweeps, and from seeds about ten.
constexpr int max_warm_sweeps = 25, max_cold_sweeps = 400;
/// Seeds are multiplied by one of these, the next if the last failed. That turns them off the real
/// axis, which the iteration could not leave for a real q.
constexpr Complex seed_turns[] = {{1, 0.01}, {0.9, -0.4}, {0.3, 1.1}};
/// A seed keeps within this share of the way to the next pole, so that no two seeds cross.
constexpr double seed_room = 0.4;
/// Seeds within this relative distance of each other, or of zero, would take too long to part.
constexpr double seed_separation = 1e-3;
/// Within this share of the way to the nearest pole, psi is close to its quadratic at zero.
constexpr double quadratic_range = 0.25;
/// A residual within this many roundings of psi cannot be reduced.
constexpr double residual_roundings = 4;

/// The root on one side of linear z + quadratic z^2 = q.
Complex quadratic_root(double side, double linear, double quadratic, Complex q) {
  const Complex radical = std::sqrt(linear * linear + 4 * quadratic * q);
  return side * right_root(side * linear, quadratic, q, radical);
}

/// Where the root beside a pole would lie if the rest of psi were constant, kept short of its
/// neighbours.
Complex offset_from(const Pole& pole, const Exponent& psi, Complex q) {
  double ratio = psi.drift() + 0.5 * psi.sigma() * psi.sigma() * pole.rate;
  double room = std::abs(pole.rate);
  for (const Pole& other : psi.poles()) {
    if (other.rate == pole.rate) continue;
    ratio += other.intensity / (other.rate - pole.rate);
    room = std::min(room, std::abs(other.rate - pole.rate));
  }
  const Complex offset = pole.intensity * pole.rate / (pole.rate * ratio - pole.intensity - q);
  const double size = std::abs(offset);
  if (size < seed_room * room) return offset;
  return seed_room * room * (std::isfinite(size) ? offset / size : 1.0);
}

}  // namespace

Roots::Roots(const Exponent& exponent, Complex q)
    : psi_(&exponent),
      q_(q),
      roots_(exponent.falling_count() + exponent.rising_count()),
      speeds_(roots_.size()) {
  solve_afresh();
}

void Roots::move_to(Complex q) {
  for (std::size_t i = 0; i < roots_.size(); ++i) {
    // A tangent that leads halfway to the root's pole is not trusted.
    const Complex step = (q - q_) * speeds_[i];
    if (magnitude(step) < magnitude(roots_[i].offset) / 2) roots_[i].offset += step;
  }
  q_ = q;
  if (!iterate(max_warm_sweeps)) solve_afresh();
}

std::vector<Point> Roots::rising_on_circle() const {
  std::vector<Point> rising;
  const Point* far = nullptr;
  for (const Point& root : roots_) {
    const double distance = std::abs(root.value());
    if (distance < 2 * psi_->steepest_rate()) {
      if (root.value().real() > 0) rising.push_back(root);
    } else if (!far || distance < std::abs(far->value())) {
      far = &root;
    }
  }
  if (!far || rising.size() + 1 != psi_->rising_count()) {
    throw ConvergenceError("the roots of the Laplace exponent do not separate");
  }
  rising.push_back(*far);
  return rising;
}

void Roots::solve_afresh() {
  for (const Complex nudge : seed_turns) {
    seed(nudge);
    if (iterate(max_cold_sweeps)) return;
  }
  throw ConvergenceError(
      message("the roots of the Laplace exponent at q = ", q_, " were not found"));
}

void Roots::seed(Complex nudge) {
  const Exponent& psi = *psi_;
  const double diffusion = 0.5 * psi.sigma() * psi.sigma();
  auto root = roots_.begin();
  // The outermost roots are near those of the diffusion alone, killed at the rate of the jumps.
  const auto seed_outer = [&](double side) {
    Complex z = quadratic_root(side, psi.drift(), diffusion, q_ + psi.intensity());
    if (!psi.poles().empty() && !(magnitude(z) > seed_separation * psi.radius()))
      z = side * psi.radius() / 3;  // clear of zero, and of the seed beside the nearest pole
    *root++ = {0, z};
  };
  if (psi.creeps_down()) seed_outer(-1);
  for (const Pole& pole : psi.poles()) *root++ = {pole.rate, offset_from(pole, psi, q_)};
  if (psi.creeps_up()) seed_outer(1);

  // For small q the two innermost roots are those of Brownian motion with the same moments.
  const auto seed_inner = [&](double side, std::size_t i) {
    const Complex z = quadratic_root(side, psi.mean(), psi.variance() / 2, q_);
    // Where the jumps hardly count, the outer seed is there already. Equal seeds would never part.
    const Point& outer = side > 0 ? roots_.back() : roots_.front();
    const bool is_taken =
        &outer != &roots_[i] && magnitude(outer.value() - z) < seed_separation * magnitude(z);
    if (magnitude(z) < quadratic_range * psi.radius() && !is_taken) roots_[i] = {0, z};
  };
  if (psi.falling_count() > 0) seed_inner(-1, psi.falling_count() - 1);
  if (psi.rising_count() > 0) seed_inner(1, psi.falling_count());
  for (Point& z : roots_) z.offset *= nudge;
}

bool Roots::iterate(int max_sweeps) {
  const std::size_t count = roots_.size();
  for (int sweep = 0; sweep < max_sweeps; ++sweep) {
    bool converged = true;
    for (std::size_t i = 0; i < count; ++i) {
      const Point z = psi_->rebased(roots_[i]);
      const auto [value, slope, pole_sum, scale] = psi_->at(z);
      const Complex excess = value - q_;
      Complex repulsion = 0;
      double crowding = 0;
      for (std::size_t l = 0; l < count; ++l) {
        if (l == i) continue;
        const Complex inverse = reciprocal(z.minus(roots_[l]));
        repulsion += inverse;
        crowding = std::max(crowding, magnitude(inverse));
      }
      speeds_[i] = reciprocal(slope + excess * (pole_sum - repulsion));
      const Complex step = excess * speeds_[i];
      const double size = magnitude(step), reach = magnitude(z.offset);
      if (!std::isfinite(size)) return false;

      const bool is_small = size <= last_root_step * reach && size * crowding <= last_root_step;
      const bool is_noise =
          magnitude(excess) <= residual_roundings * epsilon * (scale + reach * magnitude(slope));
      converged &= is_small || is_noise;
      roots_[i] = {z.base, is_noise && !is_small ? z.offset : z.offset - step};
      // A step may land on a pole, when the root is closer to it than the step resolves.
      if (z.base != 0 && roots_[i].offset == 0.0) roots_[i].offset = epsilon * z.offset;
    }
    if (!converged) continue;
    for (std::size_t i = 1; i < count; ++i) {
      for (std::size_t l = i; l > 0 && roots_[l].minus(roots_[l - 1]).real() < 0; --l) {
        std::swap(roots_[l], roots_[l - 1]);
        std::swap(speeds_[l], speeds_[l - 1]);
      }
    }
    return true;
  }
  return false;
}

}  // namespace firstpassage::levy
