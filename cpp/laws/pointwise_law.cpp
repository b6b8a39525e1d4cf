#include "laws/pointwise_law.hpp"

#include <algorithm>
#include <cmath>

#include "math/roots.hpp"
#include "runtime/constants.hpp"

namespace firstpassage {
namespace {

/// Below this survival the density may underflow, so the hazard is taken from logarithms.
constexpr double safe_survival = 1e-250;
/// A gap between logarithms is cut off here, so that a tail that underflows still interpolates.
constexpr double largest_gap = 1e3;
/// The stride of a search grows gently, since a law is hardest to evaluate far beyond the quantile.
/// So many strides still span all doubles.
constexpr double stride_growth = 1.5;
constexpr int max_strides = 80;

/// log p, given p and q = 1 - p.
double log_of_tail(double p, double q) { return p < 0.5 ? std::log(p) : std::log1p(-q); }

}  // namespace

void PointwiseLaw::evaluate(Quantity quantity, std::span<const Case> cases,
                            std::span<const double> x, std::span<double> out) const {
  for (std::size_t i = 0; i < x.size(); ++i) out[i] = value(quantity, cases[i], x[i]);
}

double PointwiseLaw::value(Quantity quantity, Case which, double x) const {
  if (std::isnan(x)) return x;
  if (quantity == Quantity::ppf || quantity == Quantity::isf) {
    const bool lower = quantity == Quantity::ppf;
    // A defective law may have spent all its mass by one of its breakpoints.
    if (x > 0 && x < 1 && x == (lower ? hit_probability(which) : miss_probability(which))) {
      for (const double t : breakpoints(which)) {
        if (value(lower ? Quantity::cdf : Quantity::sf, which, t) == x) return t;
      }
    }
    return lower ? checked_quantile(which, x, 1 - x) : checked_quantile(which, 1 - x, x);
  }
  if (quantity == Quantity::laplace) {
    if (x == 0) return hit_probability(which);
    if (x == infinity) return origin(which) == 0 ? mass_at_origin(which) : 0;
    return x == -infinity ? infinity : laplace(which, x);
  }
  if (x <= origin(which) || x == infinity) return edge_value(quantity, which, x);
  switch (quantity) {
    case Quantity::pdf:
      return pdf(which, x);
    case Quantity::logpdf:
      return logpdf(which, x);
    case Quantity::cdf:
      return cdf(which, x);
    case Quantity::logcdf:
      return logcdf(which, x);
    case Quantity::sf:
      return sf(which, x);
    case Quantity::logsf:
      return logsf(which, x);
    default:
      return hazard(which, x);
  }
}

double PointwiseLaw::edge_value(Quantity quantity, Case which, double t) const {
  const bool at_origin = t == origin(which), at_end = t == infinity;
  if (quantity == Quantity::hazard && at_end) return final_hazard(which);
  const double density = at_origin ? pdf_at_origin(which) : 0;
  if (quantity == Quantity::pdf) return density;
  if (quantity == Quantity::logpdf) return std::log(density);

  const double below = at_end ? hit_probability(which) : at_origin ? mass_at_origin(which) : 0;
  const double above = at_end ? miss_probability(which) : 1 - below;
  switch (quantity) {
    case Quantity::cdf:
      return below;
    case Quantity::logcdf:
      return log_of_tail(below, above);
    case Quantity::sf:
      return above;
    case Quantity::logsf:
      return log_of_tail(above, below);
    default:
      return above > 0 ? density / above : infinity;
  }
}

double PointwiseLaw::logpdf(Case which, double t) const { return std::log(pdf(which, t)); }

double PointwiseLaw::logcdf(Case which, double t) const {
  const double below = cdf(which, t);
  return below < 0.5 ? std::log(below) : std::log1p(-sf(which, t));
}

double PointwiseLaw::logsf(Case which, double t) const {
  const double above = sf(which, t);
  return above < 0.5 ? std::log(above) : std::log1p(-cdf(which, t));
}

double PointwiseLaw::hazard(Case which, double t) const {
  if (const double above = sf(which, t); above > safe_survival) return pdf(which, t) / above;
  if (mass_at_origin(which) == 1) return infinity;
  const double log_above = logsf(which, t);
  if (log_above == -infinity) {
    throw ConvergenceError(message("the hazard at t = ", t, " is lost: survival underflows"));
  }
  return std::exp(logpdf(which, t) - log_above);
}

double PointwiseLaw::checked_quantile(Case which, double below, double above) const {
  if (below < 0 || above < 0) return not_a_number;
  if (below <= mass_at_origin(which)) return origin(which);
  const bool never = below < above ? below >= hit_probability(which)  //
                                   : above <= miss_probability(which);
  return never ? infinity : quantile(which, below, above);
}

double PointwiseLaw::quantile(Case which, double below, double above) const {
  const double start = origin(which), log_target = std::log(std::min(below, above));
  // Rises through zero at the quantile.
  const auto excess = [&](double elapsed) {
    const double t = start + elapsed;
    const double gap = below < above ? value(Quantity::logcdf, which, t) - log_target
                                     : log_target - value(Quantity::logsf, which, t);
    return std::clamp(gap, -largest_gap, largest_gap);
  };

  double near = std::max(time_scale(which), smallest_normal), f_near = excess(near);
  const bool upwards = f_near < 0;
  double stride = 2;
  for (int step = 0; step < max_strides; ++step, stride *= stride_growth) {
    const double far = upwards ? near * stride : std::max(near / stride, smallest_normal);
    if (far == infinity) return infinity;
    const double f_far = excess(far);
    if ((f_far < 0) != upwards) {
      return start + (upwards ? find_root(excess, near, far, f_near, f_far, "a quantile")
                              : find_root(excess, far, near, f_far, f_near, "a quantile"));
    }
    if (far == smallest_normal) return start;  // a search among subnormal numbers would stall
    near = far;
    f_near = f_far;
  }
  throw ConvergenceError(message("no time brackets the quantile at probability ", below));
}

}  // namespace firstpassage
