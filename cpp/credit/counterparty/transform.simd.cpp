#include "credit/counterparty/transform.hpp"
#include "levy/simd_roots.hpp"
#include "levy/wiener_hopf.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;
using Factor = levy::QuasiStationary::Factor;

/// The rounding of a sample, relative to the size of its terms before they cancel.
constexpr double term_rounding = 4 * epsilon;

/// `first` times the product of the factors at s.
FIRSTPASSAGE_INLINE Complexes product(std::span<const Factor> factors, Complexes first,
                                      Complexes s) {
  for (const auto& [rate, atom] : factors) {
    first = first * ((Complexes(rate) + Complexes(atom) * s) * reciprocal(Complexes(rate) + s));
  }
  return first;
}

/// How that changes from u to u - offset, without cancellation.
Complexes change_of_product(std::span<const Factor> factors, Complexes first, Complexes u,
                            Complexes offset) {
  Complexes change;
  for (const Factor& factor : factors) {
    const Complexes rate(factor.rate), atom(factor.atom), s = u - offset;
    const Complexes before = reciprocal(rate + u), after = reciprocal(rate + s);
    change = change * ((rate + atom * s) * after) +
             first * (rate * before) * ((1.0 - atom) * (offset * after));
    first = first * ((rate + atom * u) * before);
  }
  return change;
}

class VectorLine final : public TransformLine {
 public:
  VectorLine(const Driver& driver, Complex first, double step)
      : psi_(driver.psi),
        first_(first),
        step_(step),
        family_(psi_, -1, driver.minimiser, first),
        farthest_root_(family_.roots().front().value()[0]) {}

  const Samples& samples(const levy::QuasiStationary& start, const MomentTransform& wanted,
                         std::size_t count) override {
    while (stored_nodes() < count) add_nodes();
    Complex factor = 1 / (start.decay_rate() * double(start.products().size()));
    for (const levy::Pole& pole : psi_.down_poles()) {
      factor *= pole.rate * firstpassage::reciprocal(pole.rate - wanted.u);
    }
    samples_.clear();
    for (std::size_t block = 0; samples_.count < count; ++block) {
      Complexes value = transform(block, start, wanted, factor);
      Real size = magnitude(value);
      if (wanted.pole) {
        const Complexes inverse = reciprocal(nodes_[block].q - Complexes(*wanted.pole));
        size = (size + firstpassage::magnitude(wanted.constant)) * magnitude(inverse);
        value = (value - Complexes(wanted.constant)) * inverse;
      }
      samples_.append(value.re, value.im, term_rounding * size);
    }
    return samples_;
  }

  Complex farthest_root() const override { return farthest_root_; }
  std::size_t stored_nodes() const override { return nodes_.size() * width; }

 private:
  struct Node {
    Complexes q;
    Complexes origin;  ///< (q + intensity) / drift if the driver falls by it alone, or else 0
  };
  struct Root {
    Complexes value, inverse, residue;
    Complexes offset;  ///< from the origin
  };

  void add_nodes() {
    const Complexes q(Real(first_.real()),
                      first_.imag() + (lane_numbers() + double(stored_nodes())) * step_);
    if (step_ > 0) family_.move_to(q);
    nodes_.push_back(
        {q, falls_by_drift(psi_) ? (q + psi_.intensity()) * (1 / psi_.drift()) : Complexes()});
    const auto roots = family_.roots();
    for (std::size_t j = 0; j < roots.size(); ++j) {
      roots_.push_back({roots[j].value(), reciprocal(roots[j].value()),
                        levy::residue(roots, psi_.down_poles(), j), offset_of(roots[j])});
    }
  }

  /// Without a diffusion, the equation psi = q gives the offset without cancellation.
  Complexes offset_of(const RootFamily::Root& root) const {
    if (!falls_by_drift(psi_)) return root.value();
    Complexes sum;
    for (const auto& [intensity, rate] : psi_.poles()) {
      sum = sum + (intensity * rate / psi_.drift()) * reciprocal(root.minus(rate));
    }
    return sum;
  }

  /// G, given the `factor` of it that does not depend on q.
  Complexes transform(std::size_t block, const levy::QuasiStationary& start,
                      const MomentTransform& wanted, Complexes factor) const {
    const Node& node = nodes_[block];
    const Complexes u(wanted.u);
    Complexes sum, earlier_factors = 1.0;
    const std::size_t count = psi_.falling_count();
    for (const Root& root : std::span(roots_).subspan(block * count, count)) {
      Complexes of_start;
      for (const auto& factors : start.products()) {
        of_start =
            of_start + (wanted.without_early_part
                            ? change_of_product(factors, factor, u - node.origin, root.offset)
                            : product(factors, factor, u - root.value));
      }
      const Complexes own_factor = 1.0 - u * root.inverse;
      sum = sum * own_factor + earlier_factors * root.residue * of_start;
      earlier_factors = earlier_factors * own_factor;
    }
    return sum;
  }

  const levy::Exponent& psi_;
  Complex first_;
  double step_;
  RootFamily family_;
  Complex farthest_root_;
  std::vector<Node> nodes_;  ///< a vector of them each
  std::vector<Root> roots_;
  Samples samples_;
};

}  // namespace

template <Isa isa>
std::unique_ptr<TransformLine> TransformKernels<isa>::make(const Driver& driver, Complex first,
                                                           double step) {
  return std::make_unique<VectorLine>(driver, first, step);
}

template struct TransformKernels<target>;

}  // namespace firstpassage::credit
