#include "levy/inversion.hpp"

#include <algorithm>
#include <utility>

namespace firstpassage::levy {
namespace {

constexpr double tolerance = 1e-11;
constexpr int last_level = 33;  // 131,072 nodes

/// A feature of the curve shows in a faded sum up to this many radians away, at its top frequency.
constexpr double filter_reach = 140;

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
  const bool is_late = bottom_ && lowest < -32 * unit;
  Saddle saddle = find_saddle(height, unit, is_late ? lowest / 2 : lowest);
  if (is_late && (saddle.at_bound || saddle.abscissa < -1e300 * unit)) {
    frame = &*bottom_;
    saddle = find_saddle(height, unit, lowest = 0);
  }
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
  const double log_scale = transform.log_scale(target);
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
    for (std::size_t k = begin; k < count; ++k, phase *= turn) {
      if ((k - begin) % 16 == 0) phase = std::polar(1 / size, double(k) * (line.step * time));
      terms[k] = (samples[k].value * phase).real() * (k == 0 ? 0.5 : 1);
      squared_noise += std::pow(samples[k].noise / size, 2);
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
  while (double(node_count(level)) * line.step * t < 0.85 * filter_reach) ++level;
  double sum = sum_at(level), error = infinity;
  for (int round = 0; level < last_level; ++round) {
    level = std::min(level + std::min(1 + round, 3), last_level);
    const double previous = std::exchange(sum, sum_at(level)), change = std::abs(sum - previous);
    // The filter itself ends in a small step.
    const double noise = std::sqrt(squared_noise) + 1e-14 * std::abs(terms.back());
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
  const double time = time_since(question.target.delay, question.t);
  const double resolution = std::max(std::abs(time), front_width(question.target.level) / 2);
  Sample total{0, 0};
  for (; frequency * resolution < filter_reach; frequency *= 2) {
    const BromwichLine line{abscissa, 2 * frequency / count};
    TransformLine<T> transform(frame, plain_.exponent.intensity(), line);
    for (std::size_t k = 1; k < count; ++k) {
      const double x = double(k) / count, weight = line.step * (fade(x) - fade(2 * x));
      const Sample sample = transform.front(question.target, k, log_scale);
      total.value += sample.value * std::polar(weight, line.node(k).imag() * time);
      total.noise = std::hypot(total.noise, weight * sample.noise);
    }
  }
  return total;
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
