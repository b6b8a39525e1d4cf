#include "levy/wiener_hopf.hpp"

#include "levy/roots.hpp"

namespace firstpassage::levy {
namespace {

/// Two roots collide if their gap is below the first share of their distance from a pole. The
/// circle of q parts them by about twice the second, and so many points on it reach rounding.
constexpr double collision_gap = 0.02, parted_gap = 0.05;
constexpr int collision_points = 12;
/// At the minimum itself q is raised by this share, which splits the double root by 1e-20 of it.
constexpr double least_height = 1e-40;

/// From halfway down to the minimum of psi, two roots need its frame to keep their digits.
Frame frame_for(const Exponent& psi, double q) {
  if (q < 0 && psi.falling_count() > 0) {
    if (Frame bottom = Frame::at_minimum(psi); q < bottom.level / 2) return bottom;
  }
  return {psi};
}

/// The radius of a circle of q on which colliding roots lie well apart, or zero if none collide.
double radius_of_separation(const Exponent& psi, double q, std::span<const Point> roots) {
  double radius = 0;
  for (std::size_t i = 2; i < roots.size(); ++i) {
    for (std::size_t l = 1; l < i; ++l) {
      const double room = std::min(std::abs(roots[i].offset), std::abs(roots[l].offset));
      const Complex gap = roots[l].minus(roots[i]);
      if (std::abs(gap) > collision_gap * room) continue;
      const Point apart{roots[i].base, roots[i].offset + 0.5 * gap + parted_gap * room};
      radius = std::max(radius, std::abs(psi.at(apart).value - q));
    }
  }
  return radius;
}

}  // namespace

Complex wiener_hopf_factor(std::span<const Point> roots, std::span<const Pole> poles, Complex z) {
  Complex product = 1;
  for (std::size_t k = 0; k < roots.size(); ++k) {
    product *= roots[k].value() * reciprocal(roots[k].value() - z);
    if (k < poles.size()) product *= 1.0 - z / poles[k].rate;
  }
  return product;
}

RealRoots::RealRoots(const Exponent& exponent, double q) : frame(frame_for(exponent, q)) {
  const Exponent& psi = frame.exponent;
  const double height =
      frame.level < 0 ? std::max(q - frame.level, -least_height * frame.level) : q;
  const Roots roots(psi, height);
  std::vector<Point> rising(roots.rising().begin(), roots.rising().end());
  rising.front().offset.imag(0);
  if (psi.falling_count() > 0) last_falling = roots.falling().back();

  const double radius = radius_of_separation(psi, height, rising);
  if (radius == 0) {
    sets.push_back(std::move(rising));
    return;
  }
  for (int j = 0; j < collision_points; ++j) {
    const Roots moved(psi, height + std::polar(radius, pi * (2 * j + 1) / collision_points));
    sets.emplace_back(moved.rising().begin(), moved.rising().end()).front() = rising.front();
  }
}

Supremum::Supremum(const RealRoots& roots) {
  const auto& [psi, shift, level] = roots.frame;
  const double share = 1 / double(roots.sets.size());
  for (const std::span<const Point> set : roots.sets) {
    for (std::size_t i = 0; i < set.size(); ++i) {
      terms.push_back({share * residue(set, psi.up_poles(), i, shift), set[i].minus(-shift)});
    }
    if (!psi.creeps_up()) atom += share * root_ratio(set, psi.up_poles(), shift).real();
  }
}

double Supremum::above(double x) const {
  const double slowest = terms.front().rate.real();
  double sum = 0;
  for (const auto& [weight, rate] : terms)
    sum += (weight * exponential((slowest - rate) * x)).real();
  return sum * std::exp(-slowest * x);
}

double Supremum::below(double x) const {
  double sum = atom;
  for (const auto& [weight, rate] : terms) sum += (weight * exponential_loss(rate * x)).real();
  return sum;
}

}  // namespace firstpassage::levy
