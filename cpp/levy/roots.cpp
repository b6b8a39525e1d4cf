#include "levy/roots.hpp"

#include <algorithm>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::levy {
namespace {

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
  if (size < 0.4 * room) return offset;
  return 0.4 * room * (std::isfinite(size) ? offset / size : 1.0);
}

}  // namespace

Roots::Roots(const Exponent& exponent, Complex q)
    : psi_(&exponent),
      q_(q),
      roots_(exponent.falling_count() + exponent.rising_count()),
      tracks_(roots_.size()) {
  solve_afresh();
}

void Roots::move_to(Complex q) {
  const Complex stride = q - q_;
  const bool is_steady = magnitude(stride - last_stride_) < 1e-8 * magnitude(stride);
  for (std::size_t i = 0; i < roots_.size(); ++i) {
    auto& [speed, last_speed, last] = tracks_[i];
    const Complex tangent = stride * speed;
    // Hermite's cubic through the last two roots mostly leaves a single sweep to do.
    const Complex cubic = 4.0 * tangent + 2.0 * stride * last_speed - 5.0 * roots_[i].minus(last);
    const Complex step =
        is_steady && magnitude(cubic - tangent) < magnitude(tangent) / 2 ? cubic : tangent;
    last = roots_[i];
    last_speed = speed;
    if (magnitude(step) < magnitude(roots_[i].offset) / 2) roots_[i].offset += step;
  }
  q_ = q;
  last_stride_ = stride;
  if (!iterate(25)) solve_afresh();
}

void Roots::solve_afresh() {
  // The seeds are turned off the real axis, which the iteration could not leave for a real q.
  for (const Complex nudge : {Complex(1, 0.01), Complex(0.9, -0.4), Complex(0.3, 1.1)}) {
    seed(nudge);
    if (iterate(400)) return;
  }
  throw ConvergenceError(
      message("the roots of the Laplace exponent at q = ", q_, " were not found"));
}

void Roots::seed(Complex nudge) {
  const Exponent& psi = *psi_;
  const double diffusion = 0.5 * psi.sigma() * psi.sigma();
  auto root = roots_.begin();
  const auto seed_outer = [&](double side) {
    Complex z = quadratic_root(side, psi.drift(), diffusion, q_ + psi.intensity());
    if (!psi.poles().empty() && !(magnitude(z) > 1e-3 * psi.radius())) z = side * psi.radius() / 3;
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
        &outer != &roots_[i] && magnitude(outer.value() - z) < 1e-3 * magnitude(z);
    if (magnitude(z) < psi.radius() / 4 && !is_taken) roots_[i] = {0, z};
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
      tracks_[i].speed = reciprocal(slope + excess * (pole_sum - repulsion));
      const Complex step = excess * tracks_[i].speed;
      const double size = magnitude(step), reach = magnitude(z.offset);
      if (!std::isfinite(size)) return false;

      const bool is_small = size <= last_root_step * reach && size * crowding <= last_root_step;
      const bool is_noise = magnitude(excess) <= 4 * epsilon * (scale + reach * magnitude(slope));
      converged &= is_small || is_noise;
      roots_[i] = {z.base, is_noise && !is_small ? z.offset : z.offset - step};
      // A step may land on a pole, when the root is closer to it than the step resolves.
      if (z.base != 0 && roots_[i].offset == 0.0) roots_[i].offset = epsilon * z.offset;
    }
    if (!converged) continue;
    for (std::size_t i = 1; i < count; ++i) {
      for (std::size_t l = i; l > 0 && roots_[l].minus(roots_[l - 1]).real() < 0; --l) {
        std::swap(roots_[l], roots_[l - 1]);
        std::swap(tracks_[l], tracks_[l - 1]);
      }
    }
    return true;
  }
  return false;
}

}  // namespace firstpassage::levy
