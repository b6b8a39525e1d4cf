#include "credit/counterparty/fourier.hpp"

#include <algorithm>
#include <numbers>

#include "math/bromwich.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

// A call is the integral of E exp(v W) / (v (v - 1)) / (2 pi i) up a vertical line to the right of
// 1, and a put is the same to the left of 0. We take the line on which the moment is lowest, so
// that the terms hardly cancel, and add the residues of the poles on its wrong side. If the option
// is worth far less than the residues or that moment, we take a line on its own side after all.

namespace firstpassage::credit {
namespace {

constexpr int max_doublings = 64;
/// The nodes of a line that is summed whole, and of the part before the bands of a longer one.
constexpr double most_plain_nodes = 512, central_nodes = 128;
constexpr double fewest_band_nodes = 96, most_band_nodes = 8192;

double power_of_two_below(double x) { return std::exp2(std::floor(std::log2(x))); }

/// The vertical line, and how finely to sample it. Both come from coarse lattices, so that
/// neighbouring strikes ask for the same moments.
class Contour {
 public:
  /// The line on which the moment is lowest.
  explicit Contour(LogMoneyness& law) : law_(law), outline_(law.outline()) {
    // With exponential tails, the best line for a distant strike lies close to a pole.
    const bool has_pole = outline_.lowest > -infinity || outline_.highest < infinity;
    set_scale(has_pole ? std::abs(outline_.mean) : 0,
              std::min(outline_.highest, 1 - outline_.lowest));
    const auto height_at = [&](double v) {
      return v + unit_ / 4 < highest_ ? law_.log_bound(v) : infinity;
    };
    abscissa = find_saddle(height_at, unit_, lowest_).abscissa;
    height = height_at(abscissa);
  }

  /// The line on which the terms are smallest, of those that need no residue.
  Contour(LogMoneyness& law, double side) : law_(law), outline_(law.outline()) {
    const double pole = side > 0 ? 1 : 0;
    set_scale(std::max(side * outline_.mean, 0.0),
              side > 0 ? outline_.highest - 1 : -outline_.lowest);
    (side > 0 ? lowest_ : highest_) = pole;
    const auto height_at = [&](double distance) {
      if (!(distance + unit_ / 4 < highest_ - lowest_)) return infinity;
      return law_.log_bound(pole + side * distance) - 2 * std::log(distance);
    };
    abscissa = pole + side * find_saddle(height_at, unit_, 0).abscissa;
    height = law_.log_bound(abscissa);
  }

  /// The midpoint rule adds copies of the option at strikes a period apart. By Chernoff's bound
  /// from `reach` to one side of the line, those of that side are negligible at this period.
  struct Clearance {
    double reach, period;
  };

  Clearance clearance(double side) const {
    const double room = 0.875 * (side > 0 ? highest_ - abscissa : abscissa - lowest_);
    const auto from = [&](double reach) {
      reach = std::min(reach, room);
      const double rise = law_.log_bound(abscissa + side * reach) - height;
      return Clearance{reach,
                       std::isnan(rise) ? infinity : (negligible + std::max(rise, 0.0)) / reach};
    };
    Clearance best = from(32 * unit_);
    for (const double factor : {2.0, 0.5}) {
      const double first = best.reach;
      for (int step = 0; step < max_doublings; ++step) {
        const Clearance next = from(factor * best.reach);
        if (!(next.period < best.period) && best.period < infinity) break;
        best = next;
      }
      if (best.reach != first && best.period < infinity) break;
    }
    return best;
  }

  /// The imaginary part beyond which the integrand is negligible. It may be infinite.
  double end() const { return std::sqrt(2 * negligible / outline_.gaussian_variance); }

  /// Roughly the sum of the magnitudes of the terms.
  double size() const { return std::exp(height) / std::max(std::abs(abscissa), 1.0); }

  double abscissa, height;

 private:
  /// The lattice resolves the deviation of W plus `offset`, and the `room` up to a singularity.
  void set_scale(double offset, double room) {
    unit_ = power_of_two_below(std::min({0.25 / (outline_.deviation + offset), room / 16, 1e100}));
    // With a bounded stock the moments may fall for ever, and underflow long before this limit.
    lowest_ = std::max(outline_.lowest, -1e15 * unit_);
    highest_ = std::min(outline_.highest, 1e15 * unit_);
  }

  LogMoneyness& law_;
  LogMoneyness::Outline outline_;
  double unit_, lowest_, highest_;
};

/// The midpoint rule for the integral over 0 < Im v < end, times window(Im v) / exp(height).
template <class Window>
Approximation line_sum(LogMoneyness& law, const Contour& contour, double step, double end,
                       Window window) {
  Approximation sum;
  const double count = std::ceil(std::min(end, contour.end()) / step);
  for (double k = 0.5; k < count; ++k) {
    const Complex v(contour.abscissa, k * step);
    const auto [exponent, factor, error] = law.moment(v);
    const Complex weight = exponential(exponent - contour.height) * reciprocal(v * (v - 1.0)) *
                           (step / pi * window(v.imag()));
    sum.value += (weight * factor).real();
    sum.error += magnitude(weight) * error;
    check_interrupt();
  }
  return sum;
}

/// The part of the integral that fading out at `high` includes and fading out at `low` does not.
///
/// Such a band holds only what is sharp in the law of W, near a few points, so a coarse step will
/// do unless a copy of the strike falls on one of them. Steps in an irrational ratio expose that.
Approximation band_sum(LogMoneyness& law, const Contour& contour, double low, double high,
                       double tolerance) {
  const auto window = [&](double y) { return fade(y / high) - fade(y / low); };
  Approximation last{not_a_number};
  for (double count = fewest_band_nodes; count < most_band_nodes; count *= std::numbers::e / 2) {
    const Approximation next = line_sum(law, contour, high / count, high, window);
    const double change = std::abs(next.value - last.value);
    if (change <= tolerance + next.error + last.error) return {next.value, next.error + change};
    last = next;
  }
  throw ConvergenceError("the Fourier integral over the stock's moments does not settle");
}

/// The integral over exp(height). The goal is for its sum with `known`.
Approximation line_integral(LogMoneyness& law, const Contour& contour, double step, double known,
                            Tolerance goal) {
  if (contour.end() < most_plain_nodes * step) {
    return line_sum(law, contour, step, infinity, [](double) { return 1.0; });
  }
  // There is little Gaussian noise to end the integral. Bands of growing width reach its end at
  // logarithmic cost, and vanish once they resolve the distance from the strike to any sharp point.
  double reach = central_nodes * step;
  Approximation sum =
      line_sum(law, contour, step, reach, [&](double y) { return fade(y / reach); });
  for (int band = 0; band < max_doublings; ++band, reach *= 4) {
    const double tolerance = std::max(
        {goal.relative / 256 * std::abs(known + sum.value), goal.absolute / 16, sum.error / 4});
    const Approximation part = band_sum(law, contour, reach, 4 * reach, tolerance);
    sum = sum + part;
    if (std::abs(part.value) <= tolerance + part.error) {
      return {sum.value, sum.error + std::abs(part.value)};
    }
  }
  throw ConvergenceError("the Fourier integral over the stock's moments does not end");
}

/// The residues at 0 and 1, each times its `share`.
template <class Share>
Approximation residues(LogMoneyness& law, Share share) {
  const double at_zero = -share(0.0) * law.outline().mass;
  const Approximation sum{at_zero, epsilon * std::abs(at_zero)};
  if (share(1.0) == 0) return sum;
  const auto [exponent, factor, error] = law.moment(1.0);
  const double weight = share(1.0) * std::exp(exponent.real());
  return {sum.value + weight * factor.real(), sum.error + std::abs(weight) * error};
}

/// The two parts of an option's value.
struct Parts {
  Approximation residues, line;
};

Parts parts_along(const Contour& contour, LogMoneyness& law, double side, Tolerance goal) {
  if (!(contour.height < infinity)) throw ConvergenceError("the stock's moments are out of range");
  const auto whole_share = [&](double pole) {
    return side * (pole - contour.abscissa) > 0 ? side : 0;
  };
  const Approximation parity = residues(law, whole_share);
  const double scale = std::exp(contour.height);
  if (scale <= std::exp(-negligible) * parity.value + smallest_normal) {
    return {parity, {.log_bound = contour.height}};
  }
  if (scale <= goal.absolute / 16) return {parity, {.error = scale}};

  const auto left = contour.clearance(-1), right = contour.clearance(1);
  const double period =
      std::exp2(std::ceil(2 * std::log2(std::max(left.period, right.period))) / 2);
  if (!(period < infinity)) throw ConvergenceError("the stock's moments are out of range");
  // What a pole near the line does to the midpoint rule is known exactly, so it sets no limit to
  // the step: its share of the residue goes smoothly from nothing to the whole.
  const Approximation poles = residues(law, [&](double pole) {
    const double offset = pole - contour.abscissa;
    const bool is_near = -left.reach < offset && offset < right.reach;
    return is_near ? side / (1 + std::exp(-side * offset * period)) : whole_share(pole);
  });
  const Approximation line = line_integral(law, contour, 2 * pi / period, poles.value / scale,
                                           {goal.relative, goal.absolute / scale});
  return {poles, {scale * line.value, scale * line.error}};
}

}  // namespace

Approximation option_value(LogMoneyness& law, double side, Tolerance goal) {
  const Contour lowest(law);
  const auto [poles, line] = parts_along(lowest, law, side, goal);
  const Approximation usual = poles + line;
  if (usual.meets(goal)) return usual;
  try {
    // The other line takes more nodes. It needs room beside the pole, and far less to cancel.
    const Contour own(law, side);
    const double cancelling = poles.error > line.error / 16 ? 1 : lowest.size();
    if (!(std::abs(own.abscissa) > 2 && own.size() < cancelling / 4)) return usual;
    const Approximation direct = parts_along(own, law, side, goal).line;
    return direct.error < usual.error ? direct : usual;
  } catch (const ConvergenceError&) {
    return usual;  // which may still be good enough
  }
}

}  // namespace firstpassage::credit
