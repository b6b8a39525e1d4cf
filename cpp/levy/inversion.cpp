// inversion.hpp states the mathematics.

#include "levy/inversion.hpp"

namespace firstpassage::levy {
namespace {

using Shape = Nodes::Shape;

/// Relative errors: the one above which another kind of inversion is tried, and the one above which
/// a node may have fallen where two roots collide.
constexpr double poor_error = 10 * inversion_tolerance, suspect_error = 100 * inversion_tolerance;
/// The unit of a second lattice over that of the first. They have no node in common.
constexpr double second_lattice = 0.77;

/// The roots that are kept are dropped at this many: about 10 MB. A transform counts for some too.
constexpr std::size_t max_stored_terms = 100'000, terms_per_transform = 32;

/// Beyond this, the height of the saddle is the logarithm of the curve to ten digits.
constexpr double remote_height = 3e11;

/// As shares of the time at which the drift arrives: a front that is narrower than the first, seen
/// from closer than the second, would take a plain sum more nodes than its octaves.
constexpr double sharp_front = 0.01, near_front = 0.15;
/// A front reaches so many of its widths to each side.
constexpr double front_reach = 6;

/// A branch point further than this many units from 0 needs a frame of its own, if the height still
/// falls from the first share of the way there to the second. If not, the search for the saddle
/// keeps within the third share, where the plain frame has all its digits.
constexpr double distant_branch_point = 32, near_share = 0.5, far_share = 0.6, plain_share = 0.8;
/// The share of the way to the pole at minus the intensity that lines keep clear of, for rounding.
constexpr double pole_clearance = 1e-13;

/// A circle's terms are exp(radius * t) times their sum; beyond this exponent, too few digits stay.
constexpr double max_circle_exponent = 12;
/// The singularities lie within half the radius, so twice as many nodes are exact to 2^-128.
constexpr std::size_t half_circle_nodes = 64;

/// The mean and the standard deviation of the time at which the diffusion alone reaches a level,
/// when its paths are weighted by exp(-q T). The drift must be positive.
struct Front {
  Front(const Exponent& psi, double level, double q) {
    const double blur = psi.sigma() / psi.drift(), haste = std::sqrt(1 + 2 * blur * blur * q);
    arrival = level / psi.drift() / haste;
    width = blur / haste * std::sqrt(arrival);
  }

  double arrival, width;
};

}  // namespace

CurveValue CurveInversion::operator()(Quantity curve, double level, double t, double log_unjumped) {
  if (stored_terms_ > max_stored_terms) transforms_.clear(), stored_terms_ = 0;
  Question question{{curve, level}, t, log_unjumped, std::exp2(-std::ceil(std::log2(t)))};
  if (plain_.exponent.drift() > 0) {
    const auto [arrival, width] = Front(plain_.exponent, level, 0);
    if (std::abs(t - arrival) < near_front * arrival && width < sharp_front * arrival) {
      question.target.delay = arrival;
    }
  }

  CurveValue best = invert(question);
  const auto keep_better = [&](const CurveValue& other) {
    if (other.factor.error < best.factor.error) best = other;
  };
  if (best.factor.error > poor_error && curve == Quantity::pdf) {
    keep_better(density_behind_front(level, t, log_unjumped).value_or(best));
  }
  if (best.factor.error > poor_error) {
    keep_better(invert({question.target, t, log_unjumped, question.unit, true}));
  }
  if (best.factor.error > suspect_error) {
    question.unit *= second_lattice;
    keep_better(invert(question));
  }
  return best;
}

CurveValue CurveInversion::invert(const Question& question) {
  const double unit = question.unit;
  const Frame* frame = &plain_;
  const LogHeight height = [&](double q) {
    // The usual probes share a vector. Any other has one to itself.
    const auto usual = std::ranges::find(usual_probes, q, [&](double x) { return x * unit; });
    const bool is_usual = usual != usual_probes.end();
    const Nodes nodes{Shape::probes, is_usual ? usual_probes.front() * unit : q,
                      is_usual ? unit : 0, question.differentiated};
    const std::size_t k = is_usual ? usual - usual_probes.begin() : 0;
    PassageTransform& probes = transform_at(*frame, nodes);
    const auto [value, noise] = probes.samples(question.target, k + 1)[k];
    return q * question.time() + probes.log_scale(k) + std::log(std::abs(value.real()) + noise);
  };

  double lowest = singularity(question.target.curve);
  if (bottom_ && lowest < -distant_branch_point * unit) {
    const bool is_late = height(far_share * lowest) <= height(near_share * lowest);
    if (is_late) frame = &*bottom_;
    lowest = is_late ? 0 : plain_share * lowest;
  }
  const Saddle saddle = find_saddle(height, unit, lowest);
  if (std::abs(saddle.height) > remote_height) {
    const double decay = frame->level * question.t;
    return {decay, LogValue{saddle.height, 1} + LogValue{question.log_unjumped - decay}};
  }
  return sum_along(*frame, line_through(saddle, height, unit, lowest), question);
}

CurveValue CurveInversion::sum_along(const Frame& frame, BromwichLine line,
                                     const Question& question) {
  PassageTransform& nodes =
      transform_at(frame, {Shape::line, line.abscissa, line.step, question.differentiated});
  nodes.samples(question.target, 1);
  const double decay = frame.level * question.t;
  LineTransform transform{
      .samples = [&](std::size_t count) -> auto& { return nodes.samples(question.target, count); },
      .log_scale = nodes.log_scale() - (question.differentiated ? std::log(question.t) : 0),
      .origin = -question.target.delay,
      .log_known = question.log_unjumped - decay};
  if (question.target.delay > 0) {
    transform.remainder = [&](int level, double negligible) {
      return front_octaves(frame, line, question, level, negligible);
    };
  }
  return {decay, firstpassage::invert(transform, line, question.time())};
}

/// What the fade of a level misses of the front. The first band goes up to the next whole octave of
/// levels, so that all levels share the rest. They end when the front is out of their reach, or too
/// smooth or too faint to count.
Sample CurveInversion::front_octaves(const Frame& frame, BromwichLine line,
                                     const Question& question, int level, double negligible) {
  Target front = question.target;
  front.front_only = true;
  const Exponent& psi = plain_.exponent;
  const auto [arrival, width] =
      Front(psi, front.level, line.abscissa + frame.level + psi.intensity());
  const double distance =
      std::max(std::abs(question.time() + (front.delay - arrival)) - front_reach * width, width);

  Sample total{};
  std::vector<double> band;
  const std::span<const double> upper = fade(levels_per_octave);
  std::span<const double> lower = fade(level % levels_per_octave);
  for (double stride = 1 << level / levels_per_octave;; stride *= 2, lower = fade(0)) {
    const double step = stride * line.step;
    if (!(double(lower.size()) * step * distance < fade_reach)) break;
    band.assign(upper.begin(), upper.end());
    for (std::size_t k = 0; k < lower.size(); ++k) band[k] -= lower[k];
    PassageTransform& nodes =
        transform_at(frame, {Shape::line, line.abscissa, step, question.differentiated});
    const auto [sum, noise] =
        faded_sum(nodes.samples(front, band.size()), band, step * question.time() / (2 * pi));
    total = total + Sample{stride * sum, stride * noise};
    if (stride * noise < epsilon * negligible) break;  // the noise is epsilon times the terms
  }
  return total;
}

/// The density by Cauchy's integral, if the singularities lie far inside 1 / t.
std::optional<CurveValue> CurveInversion::density_behind_front(double level, double t,
                                                               double log_unjumped) {
  const Exponent& psi = plain_.exponent;
  const double drift = psi.drift(), variance = psi.sigma() * psi.sigma();
  const double steepest = psi.steepest_rate(), overrun = drift * t - level;
  double activity = 0;
  for (const Pole& pole : psi.poles()) activity += std::abs(pole.intensity);
  // The poles lie within |z| = 2 steepest. On that circle each adds at most twice its intensity to
  // psi. The radius is twice the resulting bound on |psi|.
  const double radius = 4 * (activity + steepest * (drift + variance * steepest));
  // The diffusion's branch point, at -drift^2 / (2 variance), must lie four radii out.
  const bool can_close = drift > 0 && t >= level / drift && 8 * variance * radius < drift * drift;
  if (!(can_close && radius * t < max_circle_exponent)) return {};

  constexpr std::size_t count = half_circle_nodes;
  PassageTransform& circle = transform_at(plain_, {Shape::circle, radius, pi / count});
  const Samples& samples = circle.samples({Quantity::pdf, level}, count + 1);
  double sum = 0, noise = 0;
  for (std::size_t k = 0; k <= count; ++k) {
    const Complex q = std::polar(radius, double(k) * (pi / count));
    const Complex weight = q * std::exp(q * t) / double(k % count ? count : 2 * count);
    sum += (weight * samples[k].value).real();
    noise += magnitude(weight) * samples[k].noise;
  }
  // A front that diffusion has blurred leaves a trace, which the circle does not see.
  const double log_scale = circle.log_scale();
  if (variance > 0) {
    noise += activity * t * std::min(1.0, 4 * variance / (drift * overrun)) *
             std::exp(log_unjumped - log_scale);
  }
  return CurveValue{0, LogValue::of_sum(log_scale, sum, noise) + LogValue{log_unjumped}};
}

PassageTransform& CurveInversion::transform_at(const Frame& frame, Nodes nodes) {
  std::unique_ptr<PassageTransform>& kept = transforms_[{&frame, nodes}];
  if (kept) return *kept;
  // Every frame's exponent is zero at zero. Only the plain one has nodes to the left of that.
  const double divide = nodes.start > 0 ? 0 : bottom_ ? bottom_->shift : -infinity;
  const auto make = [&](auto isa) {
    return PassageKernels<isa>::make(frame, plain_.exponent.intensity(), divide, nodes,
                                     stored_terms_);
  };
  kept = nodes.differentiated ? make(std::integral_constant<simd::Isa, simd::Isa::baseline>())
                              : simd::dispatch(make);
  stored_terms_ += terms_per_transform;
  return *kept;
}

/// The abscissa of convergence of a curve's transform.
double CurveInversion::singularity(Quantity curve) {
  const Exponent& psi = plain_.exponent;
  if (curve == Quantity::cdf || (curve == Quantity::sf && psi.mean() <= 0)) return 0;
  if (psi.falling_count() == 0)
    return psi.creeps_up() ? -infinity : -psi.intensity() * (1 - pole_clearance);
  if (!bottom_) bottom_ = Frame::at_minimum(psi);
  return bottom_->level;
}

}  // namespace firstpassage::levy
