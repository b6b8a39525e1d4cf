#include "levy/inversion.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace firstpassage::levy {
namespace {

using Shape = Nodes::Shape;

/// Relative errors: the one at which two sums agree, the one above which another kind of inversion
/// is tried, and the one above which a node may have fallen where two roots collide.
constexpr double tolerance = 1e-11, poor_error = 10 * tolerance, suspect_error = 100 * tolerance;
/// The unit of a second lattice over that of the first. They have no node in common.
constexpr double second_lattice = 0.77;

constexpr int last_level = 33;  // 114,688 nodes
/// The roots that are kept are dropped at this many: about 10 MB. A transform counts for some too.
constexpr std::size_t max_stored_terms = 100'000, terms_per_transform = 32;

/// Beyond this, the height of the saddle is the logarithm of the curve to ten digits.
constexpr double remote_height = 3e11;

/// As shares of the time at which the drift arrives: a front that is narrower than the first, seen
/// from closer than the second, would take a plain sum over a thousand nodes.
constexpr double sharp_front = 0.003, near_front = 0.05;
/// A front is blurred over this many of the details that the octaves must resolve.
constexpr double details_per_front = 6;

/// A branch point further than this many units from 0 needs a frame of its own, if the saddle lies
/// beyond the first share of the way there. If not, the search keeps within the second share.
constexpr double distant_branch_point = 32, late_share = 0.55, early_share = 0.8;

/// A circle's terms are exp(radius * t) times their sum; beyond this exponent, too few digits stay.
constexpr double max_circle_exponent = 12;
constexpr std::size_t half_circle_nodes = 64, octave_nodes = 128;

/// The sum of exp(log_known) and a part that was inverted.
CurveValue with_known_part(CurveValue part, double log_known) {
  return {part.decay, part.factor + LogValue{log_known - part.decay}};
}

}  // namespace

Inversion::Inversion(const Exponent& exponent) : plain_{exponent} {}

CurveValue Inversion::operator()(Curve curve, double level, double t, double log_unjumped) {
  limit_memory();
  Question question{{curve, level}, t, log_unjumped, std::exp2(-std::ceil(std::log2(t)))};
  if (const double drift = plain_.exponent.drift(); drift > 0) {
    const double arrival = level / drift;
    if (std::abs(t - arrival) < near_front * arrival &&
        front_width(level) < sharp_front * arrival) {
      question.target.delay = arrival;
    }
  }

  CurveValue best = invert(question);
  const auto keep_better = [&](const CurveValue& other) {
    if (other.factor.error < best.factor.error) best = other;
  };
  if (best.factor.error > poor_error && curve == Curve::density) {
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

CurveValue Inversion::invert(const Question& question) {
  const double unit = question.unit;
  const Frame* frame = &plain_;
  const LogHeight height = [&](double q) {
    // The usual probes share a vector. Any other has one to itself.
    const auto usual = std::ranges::find(usual_probes, q, [&](double x) { return x * unit; });
    const bool is_usual = usual != usual_probes.end();
    const Nodes nodes{Shape::probes, is_usual ? usual_probes.front() * unit : q,
                      is_usual ? unit : 0, question.differentiated};
    const auto [sample, log_scale] =
        transform_at(*frame, nodes)
            .at(question.target, is_usual ? usual - usual_probes.begin() : 0);
    return q * question.time() + log_scale + std::log(std::abs(sample.value.real()) + sample.noise);
  };

  double lowest = singularity(question.target.curve);
  if (bottom_ && lowest < -distant_branch_point * unit) {
    const bool is_late =
        height((late_share + 0.05) * lowest) <= height((late_share - 0.05) * lowest);
    if (is_late) frame = &*bottom_;
    lowest = is_late ? 0 : early_share * lowest;
  }
  const Saddle saddle = find_saddle(height, unit, lowest);
  if (std::abs(saddle.height) > remote_height) {
    return with_known_part({frame->level * question.t, {saddle.height, 1}}, question.log_unjumped);
  }
  return sum_along(*frame, line_through(saddle, height, unit, lowest), question);
}

CurveValue Inversion::sum_along(const Frame& frame, BromwichLine line, const Question& question) {
  const auto& [target, t, log_unjumped, lattice_unit, differentiated] = question;
  PassageTransform& transform =
      transform_at(frame, {Shape::line, line.abscissa, line.step, differentiated});
  // Sums are in units of the first sample, and the curve is exp(decay + log_unit) times a sum.
  const auto [first, log_scale] = transform.at(target, 0);
  const double unit = magnitude(first.value) + first.noise + smallest_normal;
  const double decay = frame.level * t;
  const double log_unit = line.abscissa * question.time() + log_scale + std::log(unit) +
                          std::log(line.step / pi) - (differentiated ? std::log(t) : 0);
  const double known = std::exp(log_unjumped - decay - log_unit);

  double noise = 0;
  const auto sum_at = [&](int level) {
    stored_terms_ -= transform.stored_terms();
    Sample sum = transform.fourier_sum(question.target, fade_weights(level),
                                       line.step * question.time(), unit);
    stored_terms_ += transform.stored_terms();
    if (question.target.delay > 0) {
      const Sample rest =
          front_beyond(double(node_count(level)) * line.step, frame, line.abscissa, question, unit);
      sum = {sum.value + rest.value / line.step, std::hypot(sum.noise, rest.noise / line.step)};
    }
    noise = sum.noise;
    return sum.value.real();
  };

  // The first sum just reaches past the kink at time zero.
  int level = 0;
  while (double(node_count(level)) * line.step * t < short_fade_reach) ++level;
  double sum = sum_at(level), error = infinity;
  for (int round = 0; level < last_level; ++round) {
    level = std::min(level + std::min(1 + round, 3), last_level);
    const double previous = std::exchange(sum, sum_at(level)), change = std::abs(sum - previous);
    error = change + noise;
    if (!(change > std::max(tolerance * (std::abs(sum) + known), 2 * noise))) break;
  }
  if (std::isnan(error)) return {decay, {not_a_number, infinity}};
  const double value = std::max(sum, error);
  return with_known_part({decay, {log_unit + std::log(value), value > 0 ? error / value : 0}},
                         log_unjumped);
}

/// What a faded sum up to `frequency` misses of a front that is too sharp for it, as an integral
/// over frequency. Each octave sees a neighbourhood of the front half as wide as the last, so it
/// needs no more nodes, and the octaves end when t drops out of view.
Sample Inversion::front_beyond(double frequency, const Frame& frame, double abscissa,
                               const Question& question, double unit) {
  static const auto octave = [] {
    std::array<double, octave_nodes> window;
    for (std::size_t k = 0; k < window.size(); ++k) {
      const double x = double(k) / octave_nodes;
      window[k] = short_fade(x) - short_fade(2 * x);
    }
    return window;
  }();
  Target front = question.target;
  front.front_only = true;
  const double resolution =
      std::max(std::abs(question.time()), front_width(front.level) / details_per_front);
  Sample total{0, 0};
  for (; frequency * resolution < short_fade_reach; frequency *= 2) {
    const double step = 2 * frequency / octave_nodes;
    PassageTransform& transform =
        transform_at(frame, {Shape::line, abscissa, step, question.differentiated});
    stored_terms_ -= transform.stored_terms();
    const Sample part = transform.fourier_sum(front, octave, step * question.time(), unit);
    stored_terms_ += transform.stored_terms();
    total = {total.value + step * part.value, std::hypot(total.noise, step * part.noise)};
  }
  return total;
}

/// When the drift reaches a close level, the density drops to that of the few paths which have
/// jumped away. From then on the contour can be closed, around singularities that lie far inside
/// 1 / t, and the large early density no longer has to cancel.
std::optional<CurveValue> Inversion::density_behind_front(double level, double t,
                                                          double log_unjumped) {
  const Exponent& psi = plain_.exponent;
  const double drift = psi.drift(), variance = psi.sigma() * psi.sigma();
  const double steepest = psi.steepest_rate(), overrun = drift * t - level;
  double activity = 0;
  for (const Pole& pole : psi.poles()) activity += std::abs(pole.intensity);
  // Twice a bound on psi over the edges of the half-discs that hold the poles.
  const double radius = 4 * (activity + steepest * (drift + variance * steepest));
  // The diffusion's branch point, at -drift^2 / (2 variance), must lie four radii out.
  const bool can_close = drift > 0 && t >= level / drift && 8 * variance * radius < drift * drift;
  if (!(can_close && radius * t < max_circle_exponent)) return {};

  constexpr std::size_t count = half_circle_nodes;
  PassageTransform& circle = transform_at(plain_, {Shape::circle, radius, pi / count});
  double sum = 0, noise = 0;
  for (std::size_t k = 0; k <= count; ++k) {
    const Complex q = std::polar(radius, double(k) * (pi / count));
    const Complex weight = q * std::exp(q * t) / double(k % count ? count : 2 * count);
    const Sample sample = circle.at({Curve::density, level}, k).sample;
    sum += (weight * sample.value).real();
    noise += magnitude(weight) * sample.noise;
  }
  // A front that diffusion has blurred leaves a trace, which the circle does not see.
  const double log_scale = circle.at({Curve::density, level}, 0).log_scale;
  if (variance > 0) {
    noise += activity * t * std::min(1.0, 4 * variance / (drift * overrun)) *
             std::exp(log_unjumped - log_scale);
  }
  const double value = std::max(sum, noise);
  return with_known_part({0, {log_scale + std::log(value), noise / value}}, log_unjumped);
}

PassageTransform& Inversion::transform_at(const Frame& frame, Nodes nodes) {
  std::unique_ptr<PassageTransform>& kept = transforms_[{&frame, nodes}];
  if (kept) return *kept;
  // Every frame's exponent is zero at zero. Only the plain one has nodes to the left of that.
  const double divide = nodes.start > 0 ? 0 : bottom_ ? bottom_->shift : -infinity;
  kept = simd::dispatch([&](auto isa) {
    return PassageKernels<isa>::make(frame, plain_.exponent.intensity(), divide, nodes);
  });
  stored_terms_ += terms_per_transform;
  return *kept;
}

/// The abscissa of convergence of a curve's transform.
double Inversion::singularity(Curve curve) {
  const Exponent& psi = plain_.exponent;
  if (curve == Curve::passed || (curve == Curve::surviving && psi.mean() <= 0)) return 0;
  if (psi.falling_count() == 0) return psi.creeps_up() ? -infinity : -psi.intensity() * (1 - 1e-13);
  if (!bottom_) bottom_ = Frame::at_minimum(psi);
  return bottom_->level;
}

/// The standard deviation of the time at which the diffusion alone arrives.
double Inversion::front_width(double level) const {
  const Exponent& psi = plain_.exponent;
  return psi.sigma() * std::sqrt(level / psi.drift()) / psi.drift();
}

void Inversion::limit_memory() {
  if (stored_terms_ < max_stored_terms) return;
  transforms_.clear();
  stored_terms_ = 0;
}

}  // namespace firstpassage::levy
