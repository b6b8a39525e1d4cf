#include "laws/expectation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <unordered_map>

#include "laws/half_line_quadrature.hpp"
#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {
namespace {

/// A step of the cdf below this share of it is rounding, not an atom.
constexpr double least_atom = 1e-10;
/// This many interquartile ranges from its median, a normal density has fallen by exp(-58).
constexpr double narrow_span = 8;
/// Times are early below this share of the first landmark. A power may stand for the density there
/// if their mass is below the second figure, and its product with the bend of the log density,
/// which is about the error, is below the third.
constexpr double early_share = 1e-12, early_mass = 1e-5, early_error = 1e-10;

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
  // The panels of a narrow law end where it does: times far out in its tails cost the most.
  const double span = narrow_span * (times[2] - times[0]), median = times[1];
  if (0 < span && span < (median - begin) / 2)
    times.insert(times.end(), {median - span, median + span});
  std::erase_if(times, [&](double t) { return !(low < t && t < high); });
  if (times.empty()) times.push_back(std::min(low + (low > begin ? low - begin : 1) / 16, high));
  return times;
}

/// A law's log density. It remembers its values, as integrals over one range share many nodes.
///
/// A density that does not vanish at the origin draws the quadrature on to times so early that the
/// law cannot resolve them. If those hold little mass and it is a power there, it stays one.
class Density {
 public:
  Density(const Law& law, Case which, std::span<const double> landmarks)
      : law(law),
        which(which),
        origin_(law.origin(which)),
        early_(early_share * (std::ranges::min(landmarks) - origin_)) {}

  void operator()(std::span<const double> t, std::span<double> out) {
    std::vector<double> missing;
    for (const double time : t) {
      if (time - origin_ < early_ && is_power()) {
        known_[time] = (*power_)[0] + (*power_)[1] * std::log((time - origin_) / early_);
      } else if (!known_.contains(time)) {
        missing.push_back(time);
      }
    }
    try {
      law.at(Quantity::logpdf, which, missing, out.first(missing.size()));
    } catch (const ConvergenceError&) {
      // A density too small to matter may have no accurate logarithm, and still be known as 0.
      for (std::size_t i = 0; i < missing.size(); ++i)
        out[i] = std::log(law.at(Quantity::pdf, which, missing[i]));
    }
    for (std::size_t i = 0; i < missing.size(); ++i) known_[missing[i]] = out[i];
    for (std::size_t i = 0; i < t.size(); ++i) out[i] = known_[t[i]];
  }

  const Law& law;
  const Case which;

 private:
  bool is_power() {
    if (!power_) {
      const std::array times{origin_ + early_, origin_ + 2 * early_, origin_ + 4 * early_};
      std::array<double, 3> logs;
      law.at(Quantity::logpdf, which, times, logs);
      const double exponent = (logs[1] - logs[0]) / std::numbers::ln2;
      const double mass = std::exp(logs[0]) * early_ / (1 + exponent);
      const double bend = std::abs(logs[0] - 2 * logs[1] + logs[2]);
      const bool fits = 0 < mass && mass < early_mass && mass * bend < early_error;
      power_ = {logs[0], fits ? exponent : not_a_number};
    }
    return !std::isnan((*power_)[1]);
  }

  double origin_, early_;
  std::optional<std::array<double, 2>> power_;  ///< the log density at `early_`, and its exponent
  std::unordered_map<double, double> known_;
};

double log_mean(Density& density, double low, double high, std::vector<double> landmarks,
                const TimeFunction& log_weight) {
  const Law& law = density.law;
  const Case which = density.which;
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
    density(t, out);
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
  Density density(law, which, landmarks);
  return log_mean(density, low, high, std::move(landmarks), log_weight);
}

// The quadrature takes positive integrands, so f is split into (sqrt(f^2 + c^2) + f) / 2 less
// (sqrt(f^2 + c^2) - f) / 2. Unlike the positive and negative parts, these have no corner where f
// changes sign. c is a small typical size of f, so that their difference keeps its digits.
double expectation(const Law& law, Case which, double low, double high,
                   std::span<const double> corners, const TimeFunction& f) {
  low = std::max(low, law.origin(which));
  std::vector<double> landmarks = landmarks_in(law, which, low, high);
  Density density(law, which, landmarks);
  std::vector<double> log_densities(landmarks.size()), typical(landmarks.size());
  density(landmarks, log_densities);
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
    return std::exp(log_mean(density, low, high, landmarks, log_part));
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
