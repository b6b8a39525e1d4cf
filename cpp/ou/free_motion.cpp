#include "ou/free_motion.hpp"

#include "runtime/constants.hpp"

namespace firstpassage::ou {
namespace {

// The influence of an end is the logarithm of the relative change that it makes to a density.

/// Below rounding, with room for the factors that a hit or a further end adds.
constexpr double out_of_reach = -40;
/// Small enough for the free density to be part of a bound.
constexpr double idle = -5;
/// What reflection can add to the chance that a bridge touches the end.
constexpr double log_reflection_factor = 2;
/// A position is beyond reach if a bridge touches it with a chance below exp(-this).
constexpr double unreached_exponent = 45;
/// A solution that turns round at z tunnels to this over cbrt(z) further out, and back, with the
/// factor exp(-(2 sqrt(2) / 3) this^(3/2)) = 1e-18.
constexpr double tunnel_length = 12.5;
/// Times past the turn, in Airy's units. From the first on, the modes cancel by less than a factor
/// exp(|time|^3 / 3). Until the second, no path comes near the end of the tunnel, which takes 6.
constexpr double nearly_turning = -2, latest_tunnel = 1;
/// In less than this many of Airy's units, a path that turns round has hardly left.
constexpr double shortest_turn = 0.6;
/// Beyond this time, the square of sinh T would overflow.
constexpr double latest_saddle = 300;
/// Below this energy, a path near theta is slower than the noise. After the time of relaxation,
/// which is the unit, the noise has then spread it over the stationary law.
constexpr double least_energy = 0.25, relaxation_time = 1;

}  // namespace

double FreeMotion::log_density(double from, double to) const {
  return -exponent(from, to) - std::log(deviation_) - log_sqrt_two_pi;
}

/// The free bridge is Brownian on the clock exp(2t), where the end is a curve. A chord bounds that
/// curve, and the bridge touches a chord at the distances a and b with the chance
/// exp(-a b / sinh T).
double FreeMotion::log_influence(Side side, double from, double to) const {
  const double end = band_.end(side);
  if (std::isinf(end)) return -infinity;
  const double inward_z = std::max(0.0, -sign(side) * band_.z(end));
  const double bulge =
      inward_z == 0 ? 0 : inward_z * half_sinh_ * half_sinh_ / (1 + std::hypot(1, half_sinh_));
  const double first = sign(side) * (end - from) - bulge, last = sign(side) * (end - to) - bulge;
  if (!(first > 0 && last > 0)) return 0;
  const double log_touch = log_reflection_factor - first * last / sinh_;
  if (inward_z == 0) {
    // A chord is a poor bound on an end uphill at a late time. The bridge's square distance from it
    // is never below tanh(T / 2) (end^2 - z^2) variances, and it has about T end^2 tries.
    const double height = sign(side) * band_.z(end), gap = std::min({first, last, height});
    const double log_tries = std::log1p(time_) + 2 * std::log1p(height);
    const double climb = gap * (height - gap / 2) * fall_ / (2 - fall_);
    return std::min(log_touch, log_reflection_factor + log_tries - climb);
  }
  // Paths can also linger on a wall that the drift presses them against.
  const double drift = band_.outer_z(from, to);
  if (band_.is_barrier(side) || first + last >= 2 * drift * time_) return log_touch;
  // From the wall, the density never passes the stationary one of the stretch back to `to`.
  const double log_lingering =
      band_.log_weight_ratio(to, end) + std::log(2 * (1 + inward_z + 1 / last));
  return std::max(log_touch, log_lingering - log_density(from, to));
}

bool FreeMotion::is_open_inwards(double from, double to) const {
  const Side side = band_.inwards(from);
  return !band_.is_barrier(side) && log_influence(side, from, to) < out_of_reach;
}

double FreeMotion::saddle(double from, double to) const {
  if (time_ > latest_saddle) return -infinity;
  const double bend = 2 * half_sinh_ * half_sinh_;
  const double departure = (to - from - band_.z(from) * bend) / sinh_;
  const double arrival = (to - from + band_.z(to) * bend) / sinh_;
  const double speed = std::min(std::abs(departure), std::abs(arrival));
  // A slow path in a narrow band has time to meet both ends many times over.
  const bool is_confined = band_.absorbs && speed * (band_.high - band_.low) < pi;
  if (departure * arrival <= 0 || is_confined) return -infinity;
  const double z = band_.inner_z(from, to), energy = (speed - z) * (speed + z) / 4;
  // A path that stays near theta is not one path but the whole stationary law.
  const bool passes_theta = z < strong_drift || !band_.on_one_side(from, to);
  return passes_theta && energy < least_energy && time_ > relaxation_time ? -infinity : energy;
}

/// A path just comes to rest at the inner position if T = arcosh(outer / inner). This is the time
/// beyond that, in Airy's units.
double FreeMotion::time_past_turn(double from, double to) const {
  const double z = band_.inner_z(from, to);
  return (time_ - std::acosh(band_.outer_z(from, to) / z)) * airy_rate(z);
}

bool FreeMotion::turns_round(double from, double to) const {
  return time_past_turn(from, to) > nearly_turning &&
         time_ * airy_rate(band_.inner_z(from, to)) > shortest_turn;
}

std::optional<double> FreeMotion::beyond_tunnelling(double from, double to) const {
  const double z = band_.inner_z(from, to);
  const double length = tunnel_length / std::cbrt(std::max(z - tunnel_length / std::cbrt(z), 1.0));
  if (!(time_past_turn(from, to) < latest_tunnel && z - length > strong_drift)) return {};
  return band_.inwards(from) == left ? std::min(from, to) - length : std::max(from, to) + length;
}

std::optional<double> FreeMotion::beyond_reach(double from, double to) const {
  const double direction = sign(band_.inwards(from)), half_gap = std::abs(to - from) / 2;
  const double margin = std::sqrt(half_gap * half_gap + unreached_exponent * sinh_) +
                        band_.outer_z(from, to) * half_sinh_ * half_sinh_ / 2;
  const double position = (from + to) / 2 + direction * margin;
  const std::optional<double> other = beyond_tunnelling(from, to);
  if (other && direction * (*other - position) < 0) return other;
  return direction * band_.z(position) < -strong_drift ? std::optional(position) : std::nullopt;
}

double FreeMotion::log_density_bound(double from, double to) const {
  // The other end lies uphill, and adds no more than a mirror image.
  const bool is_free = is_open_inwards(from, to) && band_.on_one_side(from, to);
  return is_free ? log_density(from, to) + log_prefactor_bound : infinity;
}

double FreeMotion::log_hazard_bound(double from) const {
  const bool wall_is_idle =
      band_.z(band_.high) >= 0 || log_influence(right, from, band_.low) < idle;
  if (band_.z(from) > 0 || !wall_is_idle) return infinity;
  const double speed = -band_.z_origin + from / time_;
  return log_prefactor_bound + std::log(speed / deviation_) - std::log(std::min(from, 1.0)) -
         exponent(from, band_.low);
}

}  // namespace firstpassage::ou
