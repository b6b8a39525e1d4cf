#include "levy/inversion.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace firstpassage::levy {
namespace {

constexpr double tolerance = 1e-11;
constexpr int last_level = 33;  // 114,688 nodes

/// Beyond this, the height of the saddle is the logarithm of the curve to ten digits.
constexpr double remote_height = 3e11;

/// The sum of exp(log_known) and a part that was inverted.
Approximation with_known_part(Approximation part, double log_known) {
  const double known = log_known - part.decay, top = std::max(known, part.log);
  if (top == -infinity) return part;
  const double share = std::exp(part.log - top), total = share + std::exp(known - top);
  return {part.decay, top + std::log(total), part.error * share / total};
}

/// The time since the target's delay. The density jumps at an atom, and takes its later value.
double time_since(double delay, double t) { return t == delay ? 1e-17 * t : t - delay; }

}  // namespace

Inversion::Inversion(const Exponent& exponent) : plain_{exponent} {}

Approximation Inversion::operator()(Curve curve, double level, double t, double log_unjumped) {
  limit_memory();
  Question question{{curve, level}, t, log_unjumped, std::exp2(-std::ceil(std::log2(t)))};
  if (const double drift = plain_.exponent.drift(); drift > 0) {
    const double arrival = level / drift;
    if (std::abs(t - arrival) < 0.05 * arrival && front_width(level) < 0.003 * arrival) {
      question.target.delay = arrival;
    }
  }

  Approximation best = invert<Complex>(question);
  const auto keep_better = [&](const Approximation& other) {
    if (other.error < best.error) best = other;
  };
  if (best.error > 10 * tolerance && curve == Curve::density) {
    keep_better(density_behind_front(level, t, log_unjumped).value_or(best));
  }
  // In a tail like t^(-3/2) the curve is small beside its own past. Weighting it by t mends that.
  if (best.error > 10 * tolerance) keep_better(invert<Dual>(question));
  // A node may have fallen where two roots collide.
  if (best.error > 100 * tolerance) {
    question.unit *= 0.77;
    keep_better(invert<Complex>(question));
  }
  return best;
}

template <class T>
Approximation Inversion::invert(const Question& question) {
  const auto& [target, t, log_unjumped, unit] = question;
  const Frame* frame = &plain_;
  const LogHeight height = [&](double q) {
    TransformLine<T>& probe = transforms<T>(*frame, {q, 0});
    const Sample sample = probe.samples(target, 1).front();
    return q * time_since(target.delay, t) + probe.log_scale(target) +
           std::log(std::abs(sample.value.real()) + sample.noise);
  };

  // Close to the branch point at the minimum of psi, the lines are measured from there.
  double lowest = singularity(target.curve);
  if (bottom_ && lowest < -32 * unit) {
    const bool is_late = height(0.6 * lowest) <= height(0.5 * lowest);
    if (is_late) frame = &*bottom_;
    lowest = is_late ? 0 : 0.8 * lowest;
  }
  const Saddle saddle = find_saddle(height, unit, lowest);
  if (std::abs(saddle.height) > remote_height) {
    return with_known_part({frame->level * t, saddle.height, 1}, log_unjumped);
  }
  return sum_along<T>(*frame, line_through(saddle, height, unit, lowest), question);
}

template <class T>
Approximation Inversion::sum_along(const Frame& frame, BromwichLine line,
                                   const Question& question) {
  const auto& [target, t, log_unjumped, unit] = question;
  TransformLine<T>& transform = transforms<T>(frame, line);
  const double time = time_since(target.delay, t), decay = frame.level * t;
  const Sample first = transform.samples(target, 1).front();
  const double size = magnitude(first.value) + first.noise + smallest_normal;
  const double inverse_size = 1 / size, log_scale = transform.log_scale(target);
  const double log_unit = line.abscissa * time + log_scale + std::log(size) +
                          std::log(line.step / pi) - (std::is_same_v<T, Dual> ? std::log(t) : 0);
  const double known = std::exp(log_unjumped - decay - log_unit);

  std::vector<double> terms;
  double squared_noise = 0;
  const Complex turn = std::polar(1.0, line.step * time);
  const auto sum_at = [&](int level) {
    const std::size_t count = node_count(level), begin = terms.size();
    stored_terms_ -= transform.stored_terms();
    const auto samples = transform.samples(target, count);
    stored_terms_ += transform.stored_terms();
    terms.resize(count);
    Complex phase;
    for (std::size_t k = begin; k < count; ++k, phase = phase * turn) {
      if ((k - begin) % 16 == 0) phase = std::polar(inverse_size, double(k) * (line.step * time));
      terms[k] = (samples[k].value * phase).real() * (k == 0 ? 0.5 : 1);
      squared_noise += std::pow(samples[k].noise * inverse_size, 2);
    }
    double sum = faded_sum(terms, level);
    if (target.delay > 0) {
      const auto [rest, noise] =
          front_beyond<T>(double(count) * line.step, frame, line.abscissa, question, log_scale);
      sum += rest.real() / line.step / size;
      squared_noise += std::pow(noise / line.step / size, 2);
    }
    return sum;
  };

  // The first sum just reaches past the kink at time zero.
  int level = 0;
  while (double(node_count(level)) * line.step * t < short_fade_reach) ++level;
  double sum = sum_at(level), error = infinity;
  for (int round = 0; level < last_level; ++round) {
    level = std::min(level + std::min(1 + round, 3), last_level);
    const double previous = std::exchange(sum, sum_at(level)), change = std::abs(sum - previous);
    const double noise = std::sqrt(squared_noise);
    error = change + noise;
    if (!(change > std::max(tolerance * (std::abs(sum) + known), 2 * noise))) break;
  }
  if (std::isnan(error)) return {decay, not_a_number, infinity};
  const double value = std::max(sum, error);
  return with_known_part({decay, log_unit + std::log(value), value > 0 ? error / value : 0},
                         log_unjumped);
}

/// What a faded sum up to `frequency` misses of a front that is too sharp for it, as an integral
/// over frequency. Each octave sees a neighbourhood of the front half as wide as the last, so it
/// needs no more nodes, and the octaves end when t drops out of view.
template <class T>
Sample Inversion::front_beyond(double frequency, const Frame& frame, double abscissa,
                               const Question& question, double log_scale) const {
  constexpr std::size_t count = 128;
  static const auto octave = [] {
    std::array<double, count> window;
    for (std::size_t k = 0; k < count; ++k) {
      window[k] = short_fade(double(k) / count) - short_fade(2 * double(k) / count);
    }
    return window;
  }();
  const double time = time_since(question.target.delay, question.t);
  const double resolution = std::max(std::abs(time), front_width(question.target.level) / 6);
  Sample total{0, 0};
  for (; frequency * resolution < short_fade_reach; frequency *= 2) {
    const BromwichLine line{abscissa, 2 * frequency / count};
    TransformLine<T> transform(frame, plain_.exponent.intensity(), line);
    for (std::size_t k = 1; k < count; ++k) {
      const double weight = line.step * octave[k];
      const Sample sample = transform.front(question.target, k, log_scale);
      total.value += sample.value * std::polar(weight, line.node(k).imag() * time);
      total.noise = std::hypot(total.noise, weight * sample.noise);
    }
  }
  return total;
}

/// When the drift reaches a close level, the density drops to that of the few paths which have
/// jumped away. From then on the contour can be closed, around singularities that lie far inside
/// 1 / t, and the large early density no longer has to cancel.
std::optional<Approximation> Inversion::density_behind_front(double level, double t,
                                                             double log_unjumped) const {
  const Exponent& psi = plain_.exponent;
  const double drift = psi.drift(), variance = psi.sigma() * psi.sigma();
  const double steepest = psi.steepest_rate(), overrun = drift * t - level;
  double activity = 0;
  for (const Pole& pole : psi.poles()) activity += std::abs(pole.intensity);
  // Twice a bound on psi over the edges of the half-discs that hold the poles.
  const double radius = 4 * (activity + steepest * (drift + variance * steepest));
  if (!(drift > 0 && t >= level / drift && radius * t < 12 &&
        8 * variance * radius < drift * drift))
    return {};

  constexpr std::size_t count = 64;
  const Target target{Curve::density, level};
  TransformLine<Complex> circle(plain_, psi.intensity(), {radius, pi / count}, Contour::circle);
  const auto samples = circle.samples(target, count + 1);
  double sum = 0, noise = 0;
  for (std::size_t k = 0; k <= count; ++k) {
    const Complex q = circle.node(k),
                  weight = q * std::exp(q * t) / double(k % count ? count : 2 * count);
    sum += (weight * samples[k].value).real();
    noise += magnitude(weight) * samples[k].noise;
  }
  // A front that diffusion has blurred leaves a trace, which the circle does not see.
  const double log_scale = circle.log_scale(target);
  if (variance > 0) {
    noise += activity * t * std::min(1.0, 4 * variance / (drift * overrun)) *
             std::exp(log_unjumped - log_scale);
  }
  const double value = std::max(sum, noise);
  return with_known_part({0, log_scale + std::log(value), noise / value}, log_unjumped);
}

template <class T>
TransformLine<T>& Inversion::transforms(const Frame& frame, BromwichLine line) {
  const auto [position, is_new] = std::get<Lines<T>>(lines_).try_emplace(
      {&frame, line}, frame, plain_.exponent.intensity(), line);
  if (is_new) stored_terms_ += 8 + position->second.stored_terms();
  return position->second;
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
  if (stored_terms_ < 100'000) return;
  lines_ = {};
  stored_terms_ = 0;
}

}  // namespace firstpassage::levy
