// The sums of passage_transform.hpp. Consecutive nodes share a vector, and T is a vector of complex
// numbers, with or without derivatives. With the lead d = rho - rho0 of each root,
//
//   F - F0 = sum of A (exp(-rho b) - F0) = -F0 * sum of A (1 - exp(-d b)).
//
// A term takes the second form where d b is small, and d itself comes from the equations that the
// two roots solve. The transform of the survival function is derived beside its code.

#include "levy/passage_transform.hpp"

#include "levy/simd_roots.hpp"
#include "levy/wiener_hopf.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

using namespace simd;
using Shape = Nodes::Shape;
using Duals = BasicDual<Complexes>;

/// Within this share of rho0, a root's distance from rho0 is taken from the equations they solve.
constexpr double close_to_direct = 0.125;
/// Within this share of rho, a root's exponent is taken from that of rho0.
constexpr double beside_direct = 0.5;
/// A term carries so many roundings, and each unit of the size of its exponent adds the second.
constexpr double plain_roundings = 2, power_rounding = 0.5;
/// Most lines end before this node.
constexpr std::size_t usual_node_count = 128;
/// Ctrl-C is looked for after so many vectors of nodes.
constexpr std::size_t vectors_between_checks = 64;

/// What is inverted: the transform itself, or minus its derivative.
FIRSTPASSAGE_INLINE Complexes inverted_part(Complexes z) { return z; }
FIRSTPASSAGE_INLINE Complexes inverted_part(const Duals& z) { return -z.derivative; }

/// A sum, and the rounding error that it inherits from its terms, in units of epsilon.
struct NoisySum {
  Complexes value;
  Real noise = 0.0;

  template <class T>
  FIRSTPASSAGE_INLINE void add(const T& term, Real roundings) {
    value = value + inverted_part(term);
    noise = fma(roundings + plain_roundings, magnitude(inverted_part(term)), noise);
  }
};

/// 1 - exp(-y), for a small y.
template <class T>
[[gnu::noinline]] T small_loss(const T& y) {
  return y * mean_decay_series(y);
}

template <class T>
class VectorTransform final : public PassageTransform {
 public:
  VectorTransform(const Frame& frame, double intensity, double divide, Nodes nodes,
                  std::size_t& stored_terms)
      : frame_(frame),
        intensity_(intensity),
        nodes_(nodes),
        stored_terms_(stored_terms),
        family_(frame.exponent, 1, divide, nodes.start) {
    const std::size_t count = is_probe() ? usual_probes.size() : usual_node_count;
    samples_.blocks.reserve(1 + count / Samples::block_size);
    points_.reserve(1 + count / width);
    terms_.reserve(points_.capacity() * family_.roots().size());
  }

  const Samples& samples(const Target& target, std::size_t count) override {
    if (target != std::exchange(sampled_, target)) samples_.clear();
    while (points_.size() * width < count) add_nodes(move_to_next_nodes());
    for (std::size_t block = samples_.count / width; samples_.count < count; ++block) {
      double* const scales = scales_.data() + (is_probe() ? block * width : 0);
      if (is_probe() || block == 0) largest_exponent(target, block).store_unaligned(scales);
      const auto [value, noise] = sample(target, block, is_probe() ? load(scales) : Real(*scales));
      samples_.append(value.re, value.im, epsilon * noise);
    }
    return samples_;
  }

  double log_scale(std::size_t k) const override {
    return scales_[k] - (nodes_.differentiated ? std::log(derivative_unit()) : 0);
  }

 private:
  struct Node {
    Complexes p;  ///< q in the coordinates of the frame
    T q, inverse_q;
    T direct;  ///< rho0
    T atom;    ///< of the supremum
  };
  struct Term {
    T weight, rate;  ///< A and rho
    T lead;          ///< rho - rho0, to full relative accuracy
  };

  bool is_probe() const { return nodes_.shape == Shape::probes; }
  /// Derivatives are per this step in q, which keeps them in range.
  double derivative_unit() const { return std::abs(nodes_.start); }

  Complexes move_to_next_nodes() {
    const auto& [shape, start, step, differentiated] = nodes_;
    const std::size_t first = points_.size() * width;
    if (points_.size() % vectors_between_checks == vectors_between_checks - 1) check_interrupt();
    Complexes p(Real(start), (lane_numbers() + double(first)) * step);
    if (is_probe()) {
      const Bits probe = min(count_from(first), Bits(usual_probes.size() - 1));
      p = start + (gather(usual_probes.data(), probe) - usual_probes.front()) * step;
    }
    if (shape == Shape::circle) {
      family_.move_on_circle(p = start * unit_circle(p.im));
    } else if (step != 0) {
      family_.move_to(p);
    }
    return p;
  }

  /// Takes the residues at the nodes, whose roots are those of `family_`.
  void add_nodes(Complexes nodes) {
    const auto& [psi, shift, level] = frame_;
    T p = nodes;
    std::span<const BasicPoint<T>> rising;
    std::vector<BasicPoint<T>> moving_roots;
    if constexpr (std::is_same_v<T, Duals>) {
      p.derivative = derivative_unit();
      for (const RootFamily::Root& root : family_.roots()) {
        const Complexes speed = p.derivative * reciprocal(family_.expand(root).slope);
        moving_roots.push_back({root.base, {root.offset, speed}});
      }
      rising = moving_roots;
    } else {
      rising = family_.roots();
    }

    Node added{nodes, p + level, reciprocal(p + level), 0.0, 0.0};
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
    points_.push_back(added);
    stored_terms_ += rising.size() * width;

    // Subtracting the equation of rho0 from that of rho leaves
    //   lead (radical + diffusion lead) = jump_term(rho).
    for (std::size_t i = 0; i < rising.size(); ++i) {
      T lead = rising[i].value() - direct;
      const Mask is_close = (magnitude(lead) < close_to_direct * magnitude(direct)) &
                            (diffusion * magnitude(lead) < close_to_direct * magnitude(radical));
      if (any(is_close)) {
        const T exact = jump_term(psi, rising[i]) * reciprocal(radical + diffusion * lead);
        lead = select(is_close, exact, lead);
      }
      terms_.push_back({residue(rising, psi.up_poles(), i, shift), rising[i].minus(-shift), lead});
    }
  }

  std::span<const Term> terms_at(std::size_t block) const {
    return std::span(terms_).subspan(block * family_.roots().size(), family_.roots().size());
  }

  /// q delay - rho0 b. With a delay the two nearly cancel, and rho0's equation gives what is left.
  FIRSTPASSAGE_INLINE T direct_exponent(const Target& target, const Node& node) const {
    T result = -target.level * node.direct;
    if (target.delay > 0) {
      const Complexes spread = frame_.exponent.sigma() * value_of(node.direct);
      const Complexes delayed = (0.5 * spread * spread - intensity_ - frame_.level) * target.delay;
      result = (result - value_of(result)) + delayed;
    }
    return result;
  }

  /// q delay - rho b. If it is close to the `direct` one, the two must share their rounding.
  FIRSTPASSAGE_INLINE T exponent(const Target& target, const Node& node, const Term& term,
                                 const T& direct) const {
    const T plain = node.p * target.delay - target.level * term.rate;
    if (!frame_.exponent.creeps_up()) return plain;
    return select(magnitude(term.lead) < beside_direct * magnitude(term.rate),
                  direct - target.level * term.lead, plain);
  }

  /// The logarithm of the largest exponential in each sample.
  Real largest_exponent(const Target& target, std::size_t block) const {
    const Node& node = points_[block];
    const T direct = direct_exponent(target, node);
    Real largest = target.curve == Quantity::sf ? node.p.re * target.delay : Real(-infinity);
    for (const Term& term : terms_at(block)) {
      largest = max(largest, value_of(exponent(target, node, term, direct)).re);
    }
    return largest;
  }

  NoisySum sample(const Target& target, std::size_t block, Real log_scale) const {
    const Node& node = points_[block];
    const double b = target.level;
    const bool creeps = frame_.exponent.creeps_up(), is_survival = target.curve == Quantity::sf;
    const T direct_power = direct_exponent(target, node);
    const T direct = creeps ? exponential(direct_power - log_scale) : T(0.0);
    const Real direct_roundings = power_rounding * magnitude(direct_power);

    // Survival after a jump is (1 - F) / q - S0, with S0 = (1 - F0) / (q + intensity). Unless q is
    // small, the equal form (intensity S0 - (F - F0)) / q has the smaller terms.
    NoisySum sum;
    Mask from_one(false);
    T one = 0.0;  // times the factor that every term carries
    if (is_survival) {
      T crept = -direct;
      if (!target.front_only) {
        from_one = magnitude(node.q) < intensity_;
        one = exponential(node.p * target.delay - log_scale);
        crept = one - direct;
        const Mask cancels = magnitude(b * node.direct) < small_decay;
        if (creeps && any(cancels))
          crept = select(cancels, one * small_loss(b * node.direct), crept);
      }
      const T killed = node.q + intensity_, unjumped = crept * reciprocal(killed);
      // Near its removable pole, q + intensity has fewer digits than rho0.
      sum.add(
          select(from_one, -unjumped, intensity_ * unjumped * node.inverse_q),
          intensity_ / magnitude(killed) + direct_roundings * min(Real(1.0), magnitude(direct)));
      if (!creeps) sum.add(select(from_one, one * node.atom * node.inverse_q, T(0.0)), 0.0);
    }

    // Each term is A times its exponential, less that of the direct paths or less one.
    const T reference = select(from_one, one, direct);
    const Real reference_roundings = select(from_one, Real(0.0), direct_roundings);
    const T factor = target.curve == Quantity::pdf ? T(1.0)
                     : is_survival                 ? -node.inverse_q
                                                   : node.inverse_q;
    Real front_lead = infinity;
    if (target.front_only) {
      for (const Term& term : terms_at(block)) front_lead = min(front_lead, magnitude(term.lead));
    }
    for (const Term& term : terms_at(block)) {
      const T gap = b * select(from_one, term.rate, term.lead);
      const Mask cancels = (from_one | Mask(creeps)) & (magnitude(gap) < small_decay);
      T difference = any(cancels) ? -reference * small_loss(gap) : T(0.0);
      Real roundings = reference_roundings;
      if (!all(cancels)) {
        const T power = exponent(target, node, term, direct_power);
        const T decay = exponential(power - log_scale);
        difference = select(cancels, difference, decay - reference);
        const Real share = magnitude(decay) / magnitude(difference);
        const Real own = power_rounding * magnitude(power);
        roundings = select(cancels, roundings, select(share < 1.0, share, Real(1.0)) * own);
      }
      if (target.front_only) {
        const Mask is_behind = magnitude(term.lead) > front_lead;
        difference = select(is_behind, -direct, difference);
        roundings = select(is_behind, direct_roundings, roundings);
      }
      sum.add(term.weight * factor * difference, roundings);
    }
    return sum;
  }

  const Frame& frame_;
  double intensity_;
  Nodes nodes_;
  std::size_t& stored_terms_;
  RootFamily family_;
  std::vector<Node> points_;
  std::vector<Term> terms_;
  Target sampled_{};
  Samples samples_;
  std::array<double, std::max(width, usual_probes.size())> scales_{};
};

}  // namespace

template <Isa isa>
std::unique_ptr<PassageTransform> PassageKernels<isa>::make(const Frame& frame, double intensity,
                                                            double divide, Nodes nodes,
                                                            std::size_t& stored) {
  if constexpr (isa == Isa::baseline) {
    if (nodes.differentiated)
      return std::make_unique<VectorTransform<Duals>>(frame, intensity, divide, nodes, stored);
  }
  return std::make_unique<VectorTransform<Complexes>>(frame, intensity, divide, nodes, stored);
}

template struct PassageKernels<target>;

}  // namespace firstpassage::levy
