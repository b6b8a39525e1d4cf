#include "credit/counterparty/fourier.hpp"

#include "math/bromwich.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

/// The cap on every search that doubles its stride.
constexpr int max_doublings = 64;
/// The nodes of a line that is summed whole, and of the part before the bands of a longer one.
constexpr double most_plain_nodes = 512, central_nodes = 128;
/// A band is first tried with nodes enough for a period of twice its reach, and last with these.
constexpr double fewest_band_nodes = 96, most_band_nodes = 8192;
/// The search for a step that keeps clear of the kinks tries counts in this ratio.
constexpr double next_band_step = 1.01;
/// Each band ends at this multiple of the frequency at which the last one did.
constexpr double band_ratio = 4;
/// A band that starts at the frequency y sees a kink from within the first of these over y, to
/// nine digits. It does not see one that is blurred by more than the second over y.
constexpr double kink_reach = 100, invisible_blur = 30;

/// The lattice of lines resolves this share of 1 / deviation, and of the room up to a singularity.
constexpr double deviation_share = 0.25, room_share = 1.0 / 16;
/// With a bounded stock the moments may fall for ever, and underflow long before so many units.
constexpr double farthest_line = 1e15;
/// Chernoff's bound is first tried this many units from the line, and keeps to this share of the
/// way to a singularity.
constexpr double usual_reach = 32, reach_share = 0.875;
/// A part whose error is this many times below the goal is accurate enough to be one of many.
constexpr double safety = 16;
/// Errors of bands add up, and none need be below this share of the error so far.
constexpr double band_error_share = 0.25;

/// No unit of the lattice is larger, so that the square of a line's abscissa stays in range.
constexpr double largest_unit = 1e100;
/// A line keeps this many units from a singularity.
constexpr double singular_gap = 0.25;
/// A line on the option's own side is tried if it lies this far from 0, where it is clear of both
/// poles, and if its terms are smaller by the second factor.
constexpr double least_own_abscissa = 2, least_gain = 4;

/// Falls from 1 at x = 0 to 0 at x = 1, to within erfc(5.5) / 2 = 4e-15. Unlike the tables of
/// math/bromwich.hpp it is cheap at any x.
double gaussian_fade(double x) { return x >= 1 ? 0 : 0.5 * std::erfc(11 * (x - 0.5)); }

double power_of_two_below(double x) { return std::exp2(std::floor(std::log2(x))); }

/// The vertical line, and how finely to sample it. Both come from coarse lattices, so that
/// neighbouring strikes ask for the same moments.
class FourierLine {
 public:
  /// The line on which the moment is lowest.
  explicit FourierLine(LogMoneyness& law) : law(law) {
    // With exponential tails, the best line for a distant strike lies close to a pole.
    const bool has_pole = law.lowest > -infinity || law.highest < infinity;
    set_scale(has_pole ? std::abs(law.mean) : 0, std::min(law.highest, 1 - law.lowest));
    const auto height_at = [&](double v) {
      return v + singular_gap * unit_ < highest_ ? law.log_bound(v) : infinity;
    };
    abscissa = find_saddle(height_at, unit_, lowest_).abscissa;
    height = height_at(abscissa);
  }

  /// The line on which the terms are smallest, of those that need no residue.
  FourierLine(LogMoneyness& law, double side) : law(law) {
    const double pole = side > 0 ? 1 : 0;
    set_scale(std::max(side * law.mean, 0.0), side > 0 ? law.highest - 1 : -law.lowest);
    (side > 0 ? lowest_ : highest_) = pole;
    const auto height_at = [&](double distance) {
      if (!(distance + singular_gap * unit_ < highest_ - lowest_)) return infinity;
      return law.log_bound(pole + side * distance) - 2 * std::log(distance);
    };
    abscissa = pole + side * find_saddle(height_at, unit_, 0).abscissa;
    height = law.log_bound(abscissa);
  }

  /// The midpoint rule adds copies of the option at strikes a period apart. By Chernoff's bound
  /// from `reach` to one side of the line, those of that side are negligible at this period.
  struct Clearance {
    double reach, period;
  };

  Clearance clearance(double side) const {
    const double room = reach_share * (side > 0 ? highest_ - abscissa : abscissa - lowest_);
    const auto from = [&](double reach) {
      reach = std::min(reach, room);
      const double rise = law.log_bound(abscissa + side * reach) - height;
      return Clearance{reach,
                       std::isnan(rise) ? infinity : (negligible + std::max(rise, 0.0)) / reach};
    };
    Clearance best = from(usual_reach * unit_);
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
  double end() const { return std::sqrt(2 * negligible) / law.noise; }

  /// Whether a band that starts at `frequency` sees a kink from a copy of the strike.
  bool confuses_a_kink(double period, double frequency) const {
    return std::ranges::any_of(law.kinks, [&](const Kink& kink) {
      const double distance = std::abs(kink.position);
      const double copy = period * std::max(1.0, std::round(distance / period));
      return kink.blur * frequency < invisible_blur &&
             std::abs(distance - copy) * frequency < kink_reach;
    });
  }

  /// Roughly the sum of the magnitudes of the terms.
  double size() const { return std::exp(height) / std::max(std::abs(abscissa), 1.0); }

  LogMoneyness& law;
  double abscissa, height;

 private:
  /// The lattice resolves the deviation of W plus `offset`, and the `room` up to a singularity.
  void set_scale(double offset, double room) {
    unit_ = power_of_two_below(
        std::min({deviation_share / (law.deviation + offset), room_share * room, largest_unit}));
    lowest_ = std::max(law.lowest, -farthest_line * unit_);
    highest_ = std::min(law.highest, farthest_line * unit_);
  }

  double unit_, lowest_, highest_;
};

/// A sum of terms of either sign, and an estimate of its absolute error.
struct Sum {
  double value = 0, error = 0;

  Sum operator+(const Sum& other) const { return {value + other.value, error + other.error}; }
};

/// The midpoint rule for the integral over 0 < Im v < end, times window(Im v) / exp(height).
template <class Window>
Sum line_sum(const FourierLine& path, double step, double end, Window window) {
  Sum sum;
  const double count = std::ceil(std::min(end, path.end()) / step);
  for (double k = 0.5; k < count; ++k) {
    const Complex v(path.abscissa, k * step);
    const auto [exponent, factor, error] = path.law.moment(v);
    const Complex weight = exponential(exponent - path.height) * reciprocal(v * (v - 1.0)) *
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
/// do unless a copy of the strike falls on one of them. Steps that do so for a known kink are
/// passed over, and two steps in an irrational ratio expose any other.
Sum band_sum(const FourierLine& path, double low, double high, double tolerance) {
  const auto window = [&](double y) { return gaussian_fade(y / high) - gaussian_fade(y / low); };
  Sum last{not_a_number};
  for (double count = fewest_band_nodes; count < most_band_nodes; count *= std::numbers::e / 2) {
    while (count < most_band_nodes && path.confuses_a_kink(2 * pi * count / high, low)) {
      count *= next_band_step;
    }
    const Sum next = line_sum(path, high / count, high, window);
    if (std::abs(next.value) <= tolerance / safety) return next;  // no copy could cancel so well
    const double change = std::abs(next.value - last.value);
    if (change <= tolerance + next.error + last.error) return {next.value, next.error + change};
    last = next;
  }
  throw ConvergenceError("the Fourier integral over the stock's moments does not settle");
}

/// The integral over exp(height). The goal is for its sum with `known`.
Sum line_integral(const FourierLine& path, double step, double known, Tolerance goal) {
  if (path.end() < most_plain_nodes * step) {
    return line_sum(path, step, infinity, [](double) { return 1.0; });
  }
  // There is little Gaussian noise to end the integral. Bands of growing width reach its end at
  // logarithmic cost, and vanish once they resolve the distance from the strike to any sharp point.
  double reach = central_nodes * step;
  Sum sum = line_sum(path, step, reach, [&](double y) { return gaussian_fade(y / reach); });
  for (int band = 0; band < max_doublings; ++band, reach *= band_ratio) {
    const double relative = goal.relative / safety * std::abs(known + sum.value);
    const double tolerance =
        std::max(std::max(relative, goal.absolute) / safety, band_error_share * sum.error);
    const Sum part = band_sum(path, reach, band_ratio * reach, tolerance);
    sum = sum + part;
    if (std::abs(part.value) <= tolerance + part.error) {
      return {sum.value, sum.error + std::abs(part.value)};
    }
  }
  throw ConvergenceError("the Fourier integral over the stock's moments does not end");
}

/// The residues at 0 and 1, each times its `share`.
template <class Share>
Sum residues(LogMoneyness& law, Share share) {
  const double at_zero = -share(0.0) * law.mass;
  const Sum sum{at_zero, epsilon * std::abs(at_zero)};
  if (share(1.0) == 0) return sum;
  const auto [exponent, factor, error] = law.moment(1.0);
  const double weight = share(1.0) * std::exp(exponent.real());
  return {sum.value + weight * factor.real(), sum.error + std::abs(weight) * error};
}

/// The two parts of an option's value.
struct Parts {
  Sum residues, line;
  double log_neglected = -infinity;  ///< a bound on a line that was not summed

  LogValue total() const {
    const auto [value, error] = residues + line;
    if (!(value <= error)) return {std::log(value), error / value};
    return {std::max(std::log(2 * error), log_neglected), 1};
  }
};

Parts parts_along(const FourierLine& path, double side, Tolerance goal) {
  if (!(path.height < infinity)) throw ConvergenceError("the stock's moments are out of range");
  const auto whole_share = [&](double pole) {
    return side * (pole - path.abscissa) > 0 ? side : 0;
  };
  const Sum parity = residues(path.law, whole_share);
  const double scale = std::exp(path.height);
  if (scale <= std::exp(-negligible) * parity.value + smallest_normal) {
    return {parity, {}, path.height};
  }
  if (scale <= goal.absolute / safety) return {parity, {.error = scale}};

  const auto left = path.clearance(-1), right = path.clearance(1);
  const double period =
      std::exp2(std::ceil(2 * std::log2(std::max(left.period, right.period))) / 2);
  if (!(period < infinity)) throw ConvergenceError("the stock's moments are out of range");
  // What a pole near the line does to the midpoint rule is known exactly, so it sets no limit to
  // the step: its share of the residue goes smoothly from nothing to the whole.
  const Sum poles = residues(path.law, [&](double pole) {
    const double offset = pole - path.abscissa;
    const bool is_near = -left.reach < offset && offset < right.reach;
    return is_near ? side / (1 + std::exp(-side * offset * period)) : whole_share(pole);
  });
  const Sum line = line_integral(path, 2 * pi / period, poles.value / scale,
                                 {goal.relative, goal.absolute / scale});
  return {poles, {scale * line.value, scale * line.error}};
}

}  // namespace

LogMoneyness::LogMoneyness(const levy::Exponent& free)
    : mean(free.mean()), deviation(std::sqrt(free.variance())), noise(free.sigma()) {
  std::tie(lowest, highest) = free.moment_range();
  kinks.push_back({free.drift(), free.sigma()});
}

void LogMoneyness::add_driver(const levy::Exponent& psi, double loading, double time,
                              bool is_at_default) {
  const auto [least, most] = psi.moment_range();
  const double down = least / loading, up = (is_at_default ? infinity : most) / loading;
  kinks.push_back(driven(kinks.front(), psi, loading, time));
  lowest = std::max(lowest, std::min(down, up));
  highest = std::min(highest, std::max(down, up));
  mean += loading * psi.mean() * time;
  deviation = std::hypot(deviation, loading * std::sqrt(psi.variance() * time));
}

LogValue option_value(LogMoneyness&& law, double side, Tolerance goal) {
  const FourierLine lowest(law);
  const Parts parts = parts_along(lowest, side, goal);
  const LogValue usual = parts.total();
  if (meets(usual, goal)) return usual;
  try {
    // The other line takes more nodes. It needs room beside the pole, and far less to cancel.
    const FourierLine own(law, side);
    const double cancelling = parts.residues.error > parts.line.error / safety ? 1 : lowest.size();
    if (!(std::abs(own.abscissa) > least_own_abscissa && least_gain * own.size() < cancelling))
      return usual;
    Parts own_parts = parts_along(own, side, goal);
    own_parts.residues = {};
    const LogValue direct = own_parts.total();
    return direct.absolute_error() < usual.absolute_error() ? direct : usual;
  } catch (const ConvergenceError&) {
    return usual;  // which may still be good enough
  }
}

}  // namespace firstpassage::credit
