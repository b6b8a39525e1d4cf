// With theta the bearing from the own face, A(x) sin(theta) has two forms. The Bessel series
//
//   (2 nu^2 / x) exp(-x cos theta) sum n sin(n nu theta) I_{n nu}(x)
//
// cancels for large x. The sum over the images psi = theta + 2 k alpha with |psi| < pi,
//
//   sum sin(psi) exp(x (cos psi - cos theta)) + sin(nu pi) sin(nu theta) / alpha
//       * integral of sinh(u) sinh(nu u) exp(-x (cosh u + cos theta)) / (D+ D-) du,
//   D+- = 2 sinh^2(nu u / 2) + 2 sin^2(nu (pi +- theta) / 2),
//
// cancels for small x. With delta the angle to the nearer face, the images lie at j alpha +- delta,
// for even j if that face is the own one and for odd j if not.

#include "joint/pair/wedge.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/constants.hpp"

namespace firstpassage::joint {
namespace {

/// Terms below exp(-this) are dropped.
constexpr double negligible_decay = 50;

double square(double x) { return x * x; }

/// pi - j alpha
double gap_to_pi(Opening opening, double j) { return opening.supplement - (j - 1) * opening.angle; }

}  // namespace

WedgeKernel::WedgeKernel(Opening opening, Bearing start)
    : nu_(pi / opening.angle),
      series_limit_(std::max(1.0, nu_ * nu_ / 4)),
      sine_(std::sin(std::min(start.own, opening.supplement + start.other))),
      versine_(2 * square(std::sin(start.own / 2))) {
  add_bessel_terms(std::min(start.own, start.other), start.other < start.own);
  add_images(opening, start);
  add_diffraction(opening, start);
}

void WedgeKernel::add_bessel_terms(double offset, bool alternating) {
  // Enough for the slowest decay, at nu = 1 and x = 1.
  constexpr int terms = 18;
  for (int n = 1; n <= terms; ++n) {
    bessels_.emplace_back(n * nu_);
    bessel_weights_.push_back((alternating && n % 2 == 0 ? -n : n) * std::sin(n * nu_ * offset));
  }
}

void WedgeKernel::add_images(Opening opening, Bearing start) {
  const bool odd = start.other < start.own;
  const double offset = std::min(start.own, start.other), scale = (odd ? 1 : -1) / sine_;
  direct_ = odd ? 0 : 1;
  for (int j = odd ? 1 : 2; j < 40; j += 2) {
    const double centre = j * opening.angle, gap = gap_to_pi(opening, j);
    if (gap + offset <= 0) break;
    const double half_turn = odd ? (j - 1) * opening.angle / 2 : centre / 2 - start.own;
    const double decay = 2 * std::sin(half_turn + start.own) * std::sin(half_turn);
    if (decay * series_limit_ > negligible_decay) break;
    if (gap <= offset) {
      images_.push_back({decay, scale * std::sin(std::min(centre - offset, gap + offset)), 0, 0});
    } else {
      images_.push_back({decay, -2 * scale * std::cos(centre) * std::sin(offset),
                         -scale * std::sin(std::min(centre + offset, gap - offset)),
                         2 * std::sin(std::min(centre, gap)) * std::sin(offset)});
    }
  }
}

void WedgeKernel::add_diffraction(Opening opening, Bearing start) {
  const double behind = opening.supplement + start.other;  // pi - theta
  const double least_decay = 2 * square(std::sin(behind / 2));
  if (least_decay * series_limit_ > negligible_decay) return;

  const bool odd = start.other < start.own;
  const double offset = std::min(start.own, start.other);
  const double nearest = odd ? 2 * std::floor(nu_ / 2) + 1 : 2 * std::round(nu_ / 2);
  const double gap = gap_to_pi(opening, nearest);
  const double above = square(std::sin(nu_ * (gap + offset) / 2));
  const double below = square(std::sin(nu_ * (gap - offset) / 2));
  const double scale =
      (odd ? -1 : 1) * std::sin(nu_ * gap) * std::sin(nu_ * offset) / (4 * opening.angle * sine_);

  // An image close to pi carves a narrow notch at u = 0. The trapezoid rule in v, where
  // u = log(1 + e^v), resolves any width.
  constexpr double step = 0.15;
  const double reach = std::min(behind, 1.0) / 10, notch = std::sqrt(std::min(above, below)) / nu_;
  // The integrand vanishes like u^2 inside the notch, so the nodes begin at the first share of its
  // width. A notch narrower than the second share of the reach is lost in rounding.
  constexpr double share_of_notch = 3e-5, share_of_reach = 1e-14;
  const double smallest = std::max(share_of_notch * std::min(notch, reach), share_of_reach * reach);
  for (int k = int(std::log(smallest) / step); k * step < 6; ++k) {
    const double growth = std::exp(k * step), u = std::log1p(growth);
    const double bend = square(std::sinh(nu_ * u / 2));
    const double weight = std::sinh(u) / (bend + above) * std::sinh(nu_ * u) / (bend + below);
    diffracted_.push_back({least_decay + 2 * square(std::sinh(u / 2)),
                           scale * weight * step * growth / (1 + growth)});
  }
}

double WedgeKernel::log_clear(double x) const {
  return x < series_limit_ ? log_series(x) : std::log(image_sum(x));
}

double WedgeKernel::log_series(double x) const {
  const double leading = bessels_[0](x);
  double sum = bessel_weights_[0];
  for (std::size_t n = 1; n < bessels_.size(); ++n) {
    const double ratio = std::exp(bessels_[n](x) - leading);
    sum += bessel_weights_[n] * ratio;
    if (ratio < 1e-16) break;
  }
  return leading + x * versine_ + std::log(2 * nu_ * nu_ / x * (sum / sine_));
}

double WedgeKernel::image_sum(double x) const {
  double sum = 0;
  for (const auto& [decay, weight] : diffracted_) {
    if (decay * x > negligible_decay) break;
    sum += weight * std::exp(-decay * x);
  }
  for (const auto& [decay, constant, slope, split] : images_) {
    sum += std::exp(-decay * x) * (constant + slope * std::expm1(-split * x));
  }
  return direct_ + sum;
}

}  // namespace firstpassage::joint
