#include "levy/passage_transform.hpp"

#include <algorithm>

#include "levy/wiener_hopf.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

template <class T>
constexpr bool is_dual = std::is_same_v<T, Dual>;

/// What is inverted: the transform itself, or minus its derivative.
Complex inverted_part(Complex z) { return z; }
Complex inverted_part(const Dual& z) { return -z.derivative; }

/// Terms, and the rounding error that their sum inherits.
struct NoisySum {
  Sample total{0, 0};

  template <class T>
  void add(const T& term, double roundings) {
    total.value += inverted_part(term);
    total.noise += epsilon * (2 + roundings) * magnitude(inverted_part(term));
  }
};

/// a - b, where b = a exp(-y).
template <class T>
T decayed_part(const T& a, const T& b, const T& y) {
  return magnitude(y) < small_decay ? a * y * mean_decay(y) : a - b;
}

/// The sum of intensity * rate / (z - rate). Where the density of jumps vanishes at size zero, the
/// terms cancel far out. Their rounding level then stands in, as the height must have a logarithm.
template <class T>
T jump_term(const Exponent& psi, const BasicPoint<T>& z) {
  T sum = 0.0, term = 0.0;
  for (const auto& [intensity, rate] : psi.poles()) {
    term = intensity * rate * reciprocal(z.minus(rate));
    sum = sum + term;
  }
  return magnitude(sum) > epsilon * magnitude(term) ? sum : epsilon * term;
}

}  // namespace

template <class T>
TransformLine<T>::TransformLine(const Frame& frame, double intensity, BromwichLine line,
                                Contour contour)
    : frame_(&frame),
      intensity_(intensity),
      line_(line),
      contour_(contour),
      roots_(frame.exponent, line.node(0)),
      rising_(frame.exponent.rising_count()) {
  add_node();
}

template <class T>
Complex TransformLine<T>::node(std::size_t k) const {
  return contour_ == Contour::line ? line_.node(k)
                                   : std::polar(line_.abscissa, double(k) * line_.step);
}

template <class T>
void TransformLine<T>::select_rising() {
  rising_.clear();
  if (contour_ == Contour::line) {
    for (const Point& root : roots_.rising()) rising_.push_back({root.base, root.offset});
    return;
  }
  // The root that the drift carries swings round to the left, but stays in the rising family.
  const Point* carried = nullptr;
  for (const Point& root : roots_.all()) {
    const double distance = std::abs(root.value());
    if (distance < 2 * frame_->exponent.steepest_rate()) {
      if (root.value().real() > 0) rising_.push_back({root.base, root.offset});
    } else if (!carried || distance < std::abs(carried->value())) {
      carried = &root;
    }
  }
  if (!carried || rising_.size() + 1 != frame_->exponent.rising_count()) {
    throw ConvergenceError("the roots of the Laplace exponent do not separate");
  }
  rising_.push_back({carried->base, carried->offset});
}

template <class T>
void TransformLine<T>::add_node() {
  const auto& [psi, shift, level] = *frame_;
  T p = node(nodes_.size());
  if (!nodes_.empty()) roots_.move_to(value_of(p));
  if (nodes_.size() % 256 == 255) check_interrupt();
  // Derivatives are per |abscissa|, which keeps them in range.
  if constexpr (is_dual<T>) p.derivative = std::abs(line_.abscissa);
  select_rising();
  if constexpr (is_dual<T>) {
    for (auto& [base, offset] : rising_)
      offset.derivative = p.derivative / psi.at({base, offset.value}).slope;
  }
  const std::span<const BasicPoint<T>> rising = rising_;

  Node added{p + level, reciprocal(p + level), 0.0, 0.0};
  const double diffusion = 0.5 * psi.sigma() * psi.sigma();
  T radical = psi.drift(), direct = 0.0;
  if (psi.creeps_up()) {
    const T killed = p + psi.intensity();
    if (diffusion > 0) radical = square_root(psi.drift() * psi.drift() + 4 * diffusion * killed);
    direct = right_root(psi.drift(), diffusion, killed, radical);
    added.direct = direct + shift;
  } else {
    added.atom = root_ratio(rising, psi.up_poles(), shift);
  }
  nodes_.push_back(added);

  for (std::size_t i = 0; i < rising.size(); ++i) {
    T lead = rising[i].value() - direct;
    if (magnitude(lead) < magnitude(direct) / 8 &&
        diffusion * magnitude(lead) < magnitude(radical) / 8) {
      // The difference of the equations that the two roots solve has no cancellation.
      lead = jump_term(psi, rising[i]) * reciprocal(radical + diffusion * lead);
    }
    terms_.push_back({residue(rising, psi.up_poles(), i, shift), rising[i].minus(-shift), lead});
  }
}

template <class T>
auto TransformLine<T>::terms_at(std::size_t k) const -> std::span<const Term> {
  return std::span(terms_).subspan(k * rising_.size(), rising_.size());
}

template <class T>
inline T TransformLine<T>::direct_exponent(const Target& target, std::size_t k) const {
  T result = -target.level * nodes_[k].direct;
  if (target.delay > 0) {
    const Complex spread = frame_->exponent.sigma() * value_of(nodes_[k].direct);
    const Complex delayed = (0.5 * spread * spread - intensity_ - frame_->level) * target.delay;
    result = (result - value_of(result)) + delayed;
  }
  return result;
}

template <class T>
inline T TransformLine<T>::exponent(const Target& target, std::size_t k, const Term& term,
                                    const T& direct) const {
  // Exponents that nearly cancel must share their rounding.
  if (frame_->exponent.creeps_up() && magnitude(term.lead) < magnitude(term.rate) / 2) {
    return direct - target.level * term.lead;
  }
  return node(k) * target.delay - target.level * term.rate;
}

template <class T>
double TransformLine<T>::largest_exponent(const Target& target) const {
  const double slowest =
      value_of(exponent(target, 0, terms_.front(), direct_exponent(target, 0))).real();
  if (target.curve != Curve::surviving) return slowest;
  return std::max(slowest, line_.abscissa * target.delay);
}

template <class T>
double TransformLine<T>::log_scale(const Target& target) const {
  return largest_exponent(target) - (is_dual<T> ? std::log(std::abs(line_.abscissa)) : 0);
}

template <class T>
Sample TransformLine<T>::sample(const Target& target, std::size_t k, double scale,
                                bool front_only) const {
  const Exponent& psi = frame_->exponent;
  const Node& here = nodes_[k];
  const auto terms = terms_at(k);
  const double b = target.level;
  const bool is_survival = target.curve == Curve::surviving;

  // Every term carries the factor `one`.
  const T one = is_survival && !front_only ? exponential(node(k) * target.delay - scale) : 0.0;
  const T direct_power = direct_exponent(target, k);
  const T direct = psi.creeps_up() ? exponential(direct_power - scale) : T(0.0);
  const auto roundings = [](const T& power) { return magnitude(power) / 2; };
  const auto fastest =
      !front_only
          ? terms.end()
          : std::ranges::min_element(terms, {}, [](auto& term) { return magnitude(term.lead); });

  // Survival after a jump is (1 - F) / q - S0, with S0 = (1 - F0) / (q + intensity). Unless q is
  // small, the equal form (intensity S0 - (F - F0)) / q has the smaller terms.
  const bool from_complement = is_survival && !front_only && magnitude(here.q) < intensity_;
  NoisySum sum;
  if (is_survival) {
    const T killed = here.q + intensity_;
    const T unjumped = (psi.creeps_up() && !front_only ? decayed_part(one, direct, b * here.direct)
                                                       : one - direct) *
                       reciprocal(killed);
    // Near its removable pole, q + intensity has fewer digits than rho0.
    const double loss = intensity_ / magnitude(killed);
    const double error = loss + roundings(direct_power) * std::min(1.0, magnitude(direct));
    sum.add(from_complement ? -unjumped : intensity_ * unjumped * here.inverse_q, error);
    if (from_complement) sum.add(one * here.atom * here.inverse_q, 0);
  }

  const T factor = target.curve == Curve::density ? T(1.0)
                   : is_survival                  ? -here.inverse_q
                                                  : here.inverse_q;
  for (auto term = terms.begin(); term != terms.end(); ++term) {
    const T weight = term->weight * factor;
    if (front_only && term != fastest) {
      sum.add(-weight * direct, roundings(direct_power));
      continue;
    }
    // The term's exponential, less that of the level itself or of the direct paths.
    const T& reference = from_complement ? one : direct;
    const T gap = b * (from_complement ? term->rate : term->lead);
    if ((from_complement || psi.creeps_up()) && magnitude(gap) < small_decay) {
      sum.add(-weight * reference * gap * mean_decay(gap),
              from_complement ? 0 : roundings(direct_power));
      continue;
    }
    const T power = exponent(target, k, *term, direct_power), decay = exponential(power - scale);
    const T difference = decay - reference;
    const double share =
        magnitude(decay) < magnitude(difference) ? magnitude(decay) / magnitude(difference) : 1;
    sum.add(weight * difference, share * roundings(power));
  }
  return sum.total;
}

template <class T>
std::span<const Sample> TransformLine<T>::samples(const Target& target, std::size_t count) {
  if (target != sampled_) samples_.clear();
  sampled_ = target;
  if (samples_.size() >= count) return samples_;
  nodes_.reserve(count);
  terms_.reserve(count * rising_.size());
  samples_.reserve(count);
  while (nodes_.size() < count) add_node();
  const double scale = largest_exponent(target);
  while (samples_.size() < count) samples_.push_back(sample(target, samples_.size(), scale, false));
  return samples_;
}

template <class T>
Sample TransformLine<T>::front(const Target& target, std::size_t k, double log_scale) {
  while (nodes_.size() <= k) add_node();
  const double unit = is_dual<T> ? std::log(std::abs(line_.abscissa)) : 0;
  return sample(target, k, log_scale + unit, true);
}

template class TransformLine<Complex>;
template class TransformLine<Dual>;

}  // namespace firstpassage::levy
