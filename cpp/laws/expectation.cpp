#include "laws/expectation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "laws/half_line_quadrature.hpp"
#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {
namespace {

/// A step of the cdf below this share of it is rounding, not an atom.
constexpr double least_atom = 1e-10;

/// The quartiles of the hits after the origin that fall in a range, and a time just inside it for
/// a range so remote that they cannot be told from its start.
std::vector<double> landmarks_in(const Law& law, Case which, double low, double high) {
  const double begin = law.origin(which);
  const double before = law.at(Quantity::cdf, which, low),
               upto = law.at(Quantity::cdf, which, high);
  std::vector<double> times;
  for (const double share : {0.25, 0.5, 0.75}) {
    times.push_back(law.at(Quantity::ppf, which, before + share * (upto - before)));
  }
  std::erase_if(times, [&](double t) { return !(low < t && t < high); });
  if (times.empty()) times.push_back(std::min(low + (low > begin ? low - begin : 1) / 16, high));
  return times;
}

}  // namespace

std::vector<Atom> atoms_of(const Law& law, Case which) {
  const double begin = law.origin(which);
  std::vector<Atom> atoms;
  if (const double mass = law.at(Quantity::cdf, which, begin); mass > 0) {
    atoms.push_back({begin, mass});
  }
  for (const double t : law.breakpoints(which)) {
    if (!(begin < t && t < infinity)) continue;
    const double upto = law.at(Quantity::cdf, which, t);
    const double mass = upto - law.at(Quantity::cdf, which, std::nextafter(t, 0.0));
    if (mass > least_atom * upto) atoms.push_back({t, mass});
  }
  return atoms;
}

double log_expectation(const Law& law, Case which, double low, double high,
                       std::vector<double> landmarks, const TimeFunction& log_weight) {
  double total = -infinity;
  for (const auto [time, mass] : atoms_of(law, which)) {
    if (time < low || time > high) continue;
    const double log_mass = std::log(mass);
    double weight;
    log_weight({&time, 1}, {&log_mass, 1}, {&weight, 1});
    total = add_logs(total, log_mass + weight);
  }

  Region region{{std::max(low, law.origin(which))}, std::move(landmarks), 0, true};
  if (!(region.edges.front() < high)) return total;
  for (const double t : law.breakpoints(which)) {
    if (region.edges.back() < t && t < high) region.edges.push_back(t);
  }
  region.edges.push_back(high);
  const auto integrand = [&](auto, std::span<const double> t, std::span<double> out) {
    law.at(Quantity::logpdf, which, t, out);
    // The weight need not exist where the time cannot fall.
    std::vector<double> times, log_densities;
    for (std::size_t i = 0; i < t.size(); ++i) {
      if (out[i] == -infinity) continue;
      times.push_back(t[i]);
      log_densities.push_back(out[i]);
    }
    std::vector<double> weights(times.size());
    log_weight(times, log_densities, weights);
    for (std::size_t i = 0, k = 0; i < t.size(); ++i) {
      if (out[i] > -infinity) out[i] += weights[k++];
    }
  };
  return add_logs(total, integrate_logs({&region, 1}, integrand).front());
}

// The quadrature takes positive integrands, so f is split into (sqrt(f^2 + c^2) + f) / 2 less
// (sqrt(f^2 + c^2) - f) / 2. Unlike the positive and negative parts, these have no corner where f
// changes sign. c is a small typical size of f, so that their difference keeps its digits.
double expectation(const Law& law, Case which, double low, double high,
                   std::span<const double> corners, const TimeFunction& f) {
  low = std::max(low, law.origin(which));
  std::vector<double> landmarks = landmarks_in(law, which, low, high);
  std::vector<double> log_densities(landmarks.size()), typical(landmarks.size());
  law.at(Quantity::logpdf, which, landmarks, log_densities);
  f(landmarks, log_densities, typical);
  double c = largest_finite;
  for (const double value : typical) c = std::min(c, std::abs(value));
  if (c == largest_finite) c = 0;
  landmarks.insert(landmarks.end(), corners.begin(), corners.end());

  const auto part = [&](double sign) {
    const auto log_part = [&](auto t, auto log_density, std::span<double> out) {
      f(t, log_density, out);
      for (double& value : out) {
        const double large = std::hypot(value, c) / 2 + std::abs(value) / 2;
        value = sign * value >= 0 || large == 0 ? std::log(large)
                                                : 2 * std::log(c / 2) - std::log(large);
      }
    };
    return std::exp(log_expectation(law, which, low, high, landmarks, log_part));
  };
  return part(1) - part(-1);
}

double moment(const Law& law, Case which, int order, double centre, double unit) {
  if (!(0 < unit && unit < infinity)) return not_a_number;
  if (order == 0) return 1;
  if (law.at(Quantity::sf, which, infinity) > 0) return infinity;
  // Each side of the centre is taken in logarithms, as a high power overflows in a heavy tail.
  const auto log_power = [&](auto t, auto, std::span<double> out) {
    for (std::size_t i = 0; i < t.size(); ++i) {
      out[i] = order * (std::log(std::abs(t[i] - centre)) - std::log(unit));
    }
  };
  const double begin = law.origin(which);
  const std::vector<double> landmarks = landmarks_in(law, which, begin, infinity);
  const double before = std::exp(log_expectation(law, which, begin, centre, landmarks, log_power));
  return std::exp(log_expectation(law, which, centre, infinity, landmarks, log_power)) +
         (order % 2 ? -before : before);
}

double entropy(const Law& law, Case which) {
  const auto surprise = [](auto, std::span<const double> log_density, std::span<double> out) {
    std::ranges::transform(log_density, out.begin(), std::negate());
  };
  const double log_miss = law.at(Quantity::logsf, which, infinity);
  return expectation(law, which, -infinity, infinity, {}, surprise) -
         (log_miss > -infinity ? std::exp(log_miss) * log_miss : 0);
}

}  // namespace firstpassage
