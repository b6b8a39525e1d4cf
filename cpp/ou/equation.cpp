#include "ou/equation.hpp"

#include <array>

#include "ou/riccati.hpp"
#include "runtime/constants.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The most by which a solution may turn or grow in a Taylor step. Below pi, so no zero is missed.
constexpr double longest_reach = 3;
/// An asymptotic step costs about as much as Taylor steps over this reach.
constexpr double shortest_asymptotic_step = 24;
/// The unwanted solution has decayed by exp(-this) where the wanted one is used.
constexpr double forgetting = 40;
/// The search for that place goes by this decay at a time. The other number is added to the rate of
/// decay, which vanishes at a turning point.
constexpr double forgetting_stride = 8, least_parting_rate = 6;
/// Added to |s| in the rate of growth, since z changes within a step: none exceeds 1 sd.
constexpr double rate_floor = 9;
/// Below this |z^2 + 4s|, the Liouville-Green series cannot hold over a step that pays.
constexpr double least_asymptotic_square = 200;
/// An s whose imaginary part is below this share of it stands for a real one and its derivative.
constexpr double real_share = 1e-15;
/// With |s| below the first, and further than the second from theta, steps inwards are shortened
/// to the third reach.
constexpr double tiny_rate = 0.01, delicate_drift = 2, delicate_reach = 1;
/// The eigenvalues are about 1 apart. An s that is nearer than this to 0 or to the negative axis
/// may lie beside one.
constexpr double spectrum_margin = 1;
/// Within this of 1, the logarithm of a value is taken from its excess over 1.
constexpr double small_excess = 0.5;
/// A Taylor step takes the first number of terms, and the second times the root of its reach.
constexpr int least_terms = 8, terms_by_reach = 12;
/// The solution is rescaled beyond this size or its inverse, so that its square stays in range.
constexpr double largest_size = 1e30;
constexpr int max_steps = 4'000'000;

constexpr auto taylor_divisors = [] {
  std::array<double, 32> table{};
  for (std::size_t k = 0; k < table.size(); ++k) table[k] = 1.0 / double((k + 1) * (k + 2));
  return table;
}();

/// Re sqrt(x), to a few digits.
double real_root(Complex x) {
  const double length = magnitude(x);
  if (length == 0) return 0;
  return std::sqrt(length * (std::sqrt(std::norm(x / length)) + x.real() / length) / 2);
}

void keep_in_range(Solution& u, double rate) {
  const double size = magnitude(u.value) + magnitude(u.slope) / rate;
  if (size < largest_size && size > 1 / largest_size) return;
  u.value /= size;
  u.slope /= size;
  u.excess = u.value - 1.0;
  u.log_scale += std::log(size);
}

[[noreturn]] void too_long(double z, Complex s) {
  throw ConvergenceError(message("the Ornstein-Uhlenbeck equation needs too many steps at ", z,
                                 " standard deviations from theta, with s = ", s));
}

}  // namespace

Complex Solution::log() const {
  if (magnitude(excess) > small_excess)
    return log_scale + Complex(std::log(std::abs(value)), std::arg(value));
  return log_scale + Complex(std::log1p(2 * excess.real() + std::norm(excess)) / 2,
                             std::atan2(excess.imag(), 1 + excess.real()));
}

/// A bound on how fast solutions turn or grow near a position.
double Equation::rate(double position) const {
  const double half_z = std::abs(band_.z(position)) / 2;
  return half_z + std::sqrt(half_z * half_z + size_ + rate_floor);
}

Solution Equation::from_end(Side side, double reach) const {
  const double end = band_.end(side);
  const Solution at_end = band_.is_barrier(side) ? Solution{end, 0, 1} : Solution{end, 1, 0};
  // Near an eigenvalue the dominant solution can be almost absent, and a rare hit on a far barrier
  // is the whole answer. Then only the way outwards to a wall is forgetful.
  const bool is_off_spectrum = (s_.real() > 0 ? size_ : std::abs(s_.imag())) > spectrum_margin;
  if (band_.is_barrier(side) && !is_off_spectrum) return at_end;

  double position = reach;
  if (!is_off_spectrum && sign(side) * band_.z(position) < 0) position = -band_.z_origin;
  const auto separation = [&](double at) {
    return real_root(band_.z(at) * band_.z(at) + 4.0 * s_);
  };
  double decay = 0, here = separation(position);
  for (int step = 0; decay < forgetting; ++step) {
    const double stride = forgetting_stride / (here + least_parting_rate);
    const double next = position + sign(side) * stride;
    if (sign(side) * (end - next) <= 0) return at_end;
    if (step > max_steps) too_long(band_.z(position), s_);
    if (next == position) break;
    const double there = separation(position = next);
    decay += stride * (here + there) / 2;
    here = there;
  }
  // Where the series holds all the way back, it is what the steps would arrive at.
  const double near = band_.z(reach), far = band_.z(position);
  const double slowest = std::clamp(std::copysign(2 * std::sqrt(std::max(-s_.real(), 0.0)), far),
                                    std::min(near, far), std::max(near, far));
  const bool is_slow = (sign(side) * near > 0 || (s_.real() > 0 && is_off_spectrum)) &&
                       has_slow_branches(near, s_) && has_slow_branches(slowest, s_) &&
                       has_slow_branches(far, s_);
  const Branches branches = is_slow ? slow_branches(near, s_) : frozen_branches(far, s_);
  return {is_slow ? reach : position, 1, side == left ? branches.rising : branches.falling};
}

/// With u = sum of a_k, a_k = c_k h^k:  (k+1)(k+2) a_(k+2) = (k+1) z h a_(k+1) + (k+s) h^2 a_k.
void Equation::taylor_step(Solution& u, double to, double reach) const {
  const double h = to - u.position, h2 = h * h, drift = band_.z(u.position) * h;
  const double real_pull = s_.real() * h2, imaginary_pull = s_.imag() * h2;
  // A fixed count, since at integer order the series ends but its derivative in s does not.
  const int terms = least_terms + int(terms_by_reach * std::sqrt(reach));
  Complex before = u.value, last = u.slope * h, gain = last, bend = 0;
  for (int k = 0; k < terms; ++k) {
    const double divisor = taylor_divisors[k];
    const double real = (k * h2 + real_pull) * divisor, imaginary = imaginary_pull * divisor;
    const Complex pulled{real * before.real() - imaginary * before.imag(),
                         real * before.imag() + imaginary * before.real()};
    before = last;
    last = pulled + (drift * (k + 1) * divisor) * last;
    gain += last;
    bend += double(k + 2) * last;
  }
  u.position = to;
  u.value += gain;
  u.excess += gain;
  u.slope += bend / h;
}

/// Far from the turning points z^2 = -4s, a solution is a sum of two exponentials of slowly varying
/// rates, and a step can be a third of the distance to those points whatever the size of z and s.
bool Equation::try_asymptotic_step(Solution& u, double target) const {
  const double z = band_.z(u.position);
  const Complex square = z * z + 4.0 * s_;
  const bool must_count_zeros = square.real() < 0 && std::abs(s_.imag()) < real_share * size_;
  if (must_count_zeros || magnitude(square) < least_asymptotic_square) return false;
  const double room = riccati::longest_span * distance_to_turning_point(z, s_);
  if (room * rate(u.position) < shortest_asymptotic_step) return false;
  const double remaining = target - u.position;
  const double to =
      room < std::abs(remaining) ? u.position + std::copysign(room, remaining) : target;
  const double h = to - u.position;
  if (!has_slow_branches(z, s_) || !has_slow_branches(z + h, s_)) return false;

  const Branches first = slow_branches(z, s_), last = slow_branches(z + h, s_);
  const Branches growth = integrate_slow_branches(z, h, s_);
  struct Part {
    Complex amount, growth, final_rate;
    double log_final_size() const { return std::log(magnitude(amount)) + growth.real(); }
  };
  const Complex spread = first.rising - first.falling;
  Part major{(u.slope - first.falling * u.value) / spread, growth.rising, last.rising};
  Part minor{(first.rising * u.value - u.slope) / spread, growth.falling, last.falling};
  if (minor.log_final_size() > major.log_final_size()) std::swap(major, minor);

  const double size = magnitude(minor.amount);
  const Complex rest =
      size == 0 ? 0 : minor.amount / size * std::exp(minor.growth - major.growth + std::log(size));
  u.position = to;
  u.log_scale += major.growth;
  u.value = major.amount + rest;
  u.excess += rest - minor.amount;
  u.slope = major.amount * major.final_rate + rest * minor.final_rate;
  return true;
}

Solution Equation::advance(Solution u, double position) const {
  // The slope decides the sign at a zero, where the step starts on the barrier.
  const double direction = position < u.position ? -1 : 1;
  bool is_negative = (u.value.real() != 0 ? u.value.real() : direction * u.slope.real()) < 0;
  for (int step = 1; u.position != position; ++step) {
    const double speed = rate(u.position), reach = std::abs(position - u.position) * speed;
    // Inwards the slope decays by an alternating series, and a tiny eigenvalue needs all its
    // digits.
    const bool is_delicate = size_ < tiny_rate && direction * band_.z(u.position) < -delicate_drift;
    const double longest = is_delicate ? delicate_reach : longest_reach;
    if (reach <= longest) {
      taylor_step(u, position, reach);
    } else if (reach < shortest_asymptotic_step || !try_asymptotic_step(u, position)) {
      const double to = u.position + direction * longest / speed;
      if (step > max_steps || to == u.position || std::isnan(to)) too_long(band_.z(u.position), s_);
      taylor_step(u, to, longest);
    }
    if (step % 64 == 0) check_interrupt();
    keep_in_range(u, speed);
    if (std::signbit(u.value.real()) != is_negative) {
      is_negative = !is_negative;
      ++u.zeros;
    }
  }
  return u;
}

}  // namespace firstpassage::ou
