#include "levy/wiener_hopf.hpp"

#include "levy/roots.hpp"
#include "runtime/constants.hpp"

namespace firstpassage::levy {
namespace {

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
      if (std::abs(gap) > 0.02 * room) continue;
      const Point apart{roots[i].base, roots[i].offset + 0.5 * gap + 0.05 * room};
      radius = std::max(radius, std::abs(psi.at(apart).value - q));
    }
  }
  return radius;
}

}  // namespace

Complex wiener_hopf_factor(std::span<const Point> roots, std::span<const Pole> poles, Complex z,
                           double shift) {
  Complex product = 1;
  for (std::size_t k = 0; k < roots.size(); ++k) {
    const Complex root = roots[k].minus(-shift);
    product *= root * reciprocal(root - z);
    if (k < poles.size()) product *= 1.0 - z / (shift + poles[k].rate);
  }
  return product;
}

RealRoots::RealRoots(const Exponent& exponent, double q) : frame(frame_for(exponent, q)) {
  const Exponent& psi = frame.exponent;
  // At the minimum itself, the double root is split by far less than rounding.
  const double height = frame.level < 0 ? std::max(q - frame.level, -1e-40 * frame.level) : q;
  const Roots roots(psi, height);
  std::vector<Point> rising(roots.rising().begin(), roots.rising().end());
  rising.front().offset.imag(0);
  if (psi.falling_count() > 0) last_falling = roots.falling().back();

  const double radius = radius_of_separation(psi, height, rising);
  if (radius == 0) {
    sets.push_back(std::move(rising));
    return;
  }
  constexpr int points = 12;
  for (int j = 0; j < points; ++j) {
    const Roots moved(psi, height + std::polar(radius, pi * (2 * j + 1) / points));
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
  for (const auto& [weight, rate] : terms) {
    const Complex y = rate * x;
    sum += (weight * (magnitude(y) < 1 ? y * mean_decay(y) : 1.0 - exponential(-y))).real();
  }
  return sum;
}

}  // namespace firstpassage::levy
