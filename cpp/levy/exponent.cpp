#include "levy/exponent.hpp"

#include "math/roots.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::levy {
namespace {

/// Steps by a factor of 4 cross the whole range of doubles in fewer than this.
constexpr int max_bracket_steps = 1100;
/// Intensities that cancel to within this share of their size leave no pole.
constexpr double cancelled_share = 4 * epsilon;

std::vector<Pole> merged(std::vector<Pole> poles) {
  std::ranges::sort(poles, {}, &Pole::rate);
  for (std::size_t k = 1; k < poles.size(); ++k) {
    if (poles[k].rate != poles[k - 1].rate) continue;
    const double sum = poles[k].intensity + poles[k - 1].intensity;
    poles[k].intensity = std::abs(sum) > cancelled_share * std::abs(poles[k].intensity) ? sum : 0;
    poles[k - 1].intensity = 0;
  }
  std::erase_if(poles, [](const Pole& pole) { return pole.intensity == 0; });
  return poles;
}

/// The zero of psi' between the poles next to the origin. It is bracketed from zero or from the
/// pole, whichever is nearer, so that its offset keeps its digits.
Point minimiser(const Exponent& psi) {
  if (psi.mean() == 0) return {};
  const double side = psi.mean() < 0 ? 1 : -1;
  const auto poles = side > 0 ? psi.up_poles() : psi.down_poles();
  double base = 0, near = 0, far = -psi.mean() / psi.variance();
  const auto climb = [&](double offset) { return side * psi.at({base, offset}).slope.real(); };
  double growth = 4;
  if (!poles.empty()) {
    const double pole = side > 0 ? poles.front().rate : poles.back().rate;
    far = pole / 2;
    if (climb(far) < 0) {
      base = pole;
      far = -far;
      growth = 1 / growth;
    }
  }
  if (climb(near = base == 0 ? 0 : far) >= 0) return {base, near};
  for (int step = 0; step < max_bracket_steps && climb(far) < 0; ++step) {
    near = far;
    far *= growth;
  }
  if (!(climb(far) >= 0)) throw ConvergenceError("the Laplace exponent's minimum is out of range");
  return {base, find_root(climb, std::min(near, far), std::max(near, far), "Petrov's shift")};
}

}  // namespace

Exponent::Exponent(double drift, double sigma, std::vector<Pole> poles)
    : drift_(drift),
      sigma_(sigma * sigma < smallest_normal ? 0 : sigma),
      mean_(drift),
      radius_(infinity),
      poles_(merged(std::move(poles))) {
  double scale = std::abs(drift);
  for (const auto& [intensity, rate] : poles_) {
    intensity_ += intensity;
    mean_ += intensity / rate;
    scale += std::abs(intensity / rate);
    radius_ = std::min(radius_, std::abs(rate));
    down_count_ += rate < 0;
  }
  // A drift that was meant to compensate the jumps should not leave a sign to chance.
  if (std::abs(mean_) <= epsilon * scale) mean_ = 0;
}

double Exponent::variance() const {
  double sum = sigma_ * sigma_;
  for (const auto& [intensity, rate] : poles_) sum += 2 * intensity / rate / rate;
  return sum;
}

std::pair<double, double> Exponent::moment_range() const {
  return {down_poles().empty() ? -infinity : down_poles().back().rate,
          up_poles().empty() ? infinity : up_poles().front().rate};
}

double Exponent::log_jump_rate_over(double level) const {
  if (up_poles().empty()) return -infinity;
  const double slowest = up_poles().front().rate;
  double sum = 0;
  for (const auto& [intensity, rate] : up_poles())
    sum += intensity * std::exp((slowest - rate) * level);
  return std::log(std::max(sum, 0.0)) - slowest * level;
}

Exponent::Local Exponent::at(const Point& point) const {
  const Complex z = point.value(), diffusion = 0.5 * sigma_ * sigma_ * z;
  // Near zero the drift and the jumps can cancel, so their sum is taken from the mean.
  const bool is_central = magnitude(z) < radius_ / 2;
  const double linear = is_central ? mean_ : drift_;
  Complex ratio = linear + diffusion, slope = ratio + diffusion, pole_sum = 0;
  double scale = std::abs(linear) + magnitude(diffusion);
  for (const auto& [intensity, rate] : poles_) {
    const Complex inverse = -reciprocal(point.minus(rate)), lever = rate * inverse;
    Complex term = intensity * inverse;
    if (is_central) term = term * z * (1 / rate);
    ratio += term;
    slope += term * (is_central ? 1.0 + lever : lever);
    pole_sum -= inverse;
    scale += magnitude(term);
  }
  return {z * ratio, slope, pole_sum, magnitude(z) * scale};
}

Point Exponent::rebased(const Point& z) const {
  double base = 0, distance = std::abs(z.value().real());
  for (const Pole& pole : poles_) {
    if (const double gap = std::abs(z.minus(pole.rate).real()); gap < distance) {
      base = pole.rate;
      distance = gap;
    }
  }
  return {base, z.minus(base)};
}

Exponent Exponent::mirrored() const {
  std::vector<Pole> poles = poles_;
  for (Pole& pole : poles) pole.rate = -pole.rate;
  Exponent result(-drift_, sigma_, std::move(poles));
  result.mean_ = -mean_;
  return result;
}

Exponent Exponent::tilted(const Point& shift) const {
  std::vector<Pole> poles = poles_;
  for (Pole& pole : poles) {
    const double rate = -shift.minus(pole.rate).real();
    pole = {pole.intensity * (pole.rate / rate), rate};
  }
  return {drift_ + sigma_ * sigma_ * shift.value().real(), sigma_, std::move(poles)};
}

Frame Frame::at_minimum(const Exponent& psi) {
  const Point bottom = minimiser(psi);
  Frame frame{psi.tilted(bottom), bottom.value().real(), psi.at(bottom).value.real()};
  frame.exponent.mean_ = 0;
  return frame;
}

}  // namespace firstpassage::levy
