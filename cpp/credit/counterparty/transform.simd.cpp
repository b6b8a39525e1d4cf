#include "credit/counterparty/transform.hpp"
#include "levy/simd_roots.hpp"
#include "levy/wiener_hopf.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

/// `first` times the product of the factors at s.
FIRSTPASSAGE_INLINE Complexes product(std::span<const Start::Factor> factors, Complexes first,
                                      Complexes s) {
  for (const auto& [rate, slope] : factors) {
    first = first * ((Complexes(rate) + Complexes(slope) * s) * reciprocal(Complexes(rate) + s));
  }
  return first;
}

/// How that changes from u to u - offset, without cancellation.
Complexes change_of_product(std::span<const Start::Factor> factors, Complexes first, Complexes u,
                            Complexes offset) {
  Complexes change;
  for (const Start::Factor& factor : factors) {
    const Complexes rate(factor.rate), slope(factor.slope), s = u - offset;
    const Complexes before = reciprocal(rate + u), after = reciprocal(rate + s);
    change = change * ((rate + slope * s) * after) +
             first * (rate * before) * ((1.0 - slope) * (offset * after));
    first = first * ((rate + slope * u) * before);
  }
  return change;
}

class VectorLine final : public TransformLine {
 public:
  VectorLine(const Driver& driver, Complex first, double step, std::size_t period)
      : psi_(driver.psi),
        first_(first),
        step_(step),
        period_(period),
        family_(psi_, -1, driver.minimiser, first),
        farthest_root_(family_.roots().front().value()[0]) {}

  Complex at_first_node(const Start& start, const Tilt& tilt) override {
    extend_to(1);
    return term(0, start, tilt, common_factor(start, tilt.u)).value[0];
  }

  WindowedSums sum(const Start& start, const Tilt& tilt, const Windows& windows) override {
    const std::size_t blocks = windows.wide.size() / width;
    extend_to(blocks);
    const Complex factor = common_factor(start, tilt.u);
    Complexes wide, narrow;
    Real squares = 0.0;
    for (std::size_t block = 0; block < blocks; ++block) {
      const auto [value, square] = term(block, start, tilt, factor);
      const Complexes turned = value * nodes_[block].phase;
      const Real weight = load(&windows.wide[block * width]);
      wide = wide + weight * turned;
      narrow = narrow + load(&windows.narrow[block * width]) * turned;
      squares = fma(weight, square, squares);
    }
    return {{reduce_add(wide.re), reduce_add(wide.im)},
            {reduce_add(narrow.re), reduce_add(narrow.im)},
            reduce_add(squares)};
  }

  Complex farthest_root() const override { return farthest_root_; }
  std::size_t stored_nodes() const override { return nodes_.size() * width; }

 private:
  struct Node {
    Complexes q, phase;
    Complexes origin;  ///< (q + intensity) / drift if the driver slides, or else 0
  };
  struct Root {
    Complexes value, inverse, residue;
    Complexes offset;  ///< from the origin
  };
  struct Term {
    Complexes value;
    Real square;  ///< of its size before any cancellation
  };

  void extend_to(std::size_t blocks) {
    if (nodes_.size() <= 1) nodes_.reserve(blocks), roots_.reserve(blocks * psi_.falling_count());
    for (std::size_t k = stored_nodes(); k < blocks * width; k += width) {
      const Complexes q(Real(first_.real()), first_.imag() + (lane_numbers() + double(k)) * step_);
      if (step_ > 0) family_.move_to(q);
      const Real turns = (lane_numbers() + (double(k % period_) + 0.5)) / double(period_);
      nodes_.push_back(
          {q, unit_circle(2 * pi * (turns - nearbyint(turns))),
           slides_down(psi_) ? (q + psi_.intensity()) * (1 / psi_.drift()) : Complexes()});
      const auto roots = family_.roots();
      for (std::size_t j = 0; j < roots.size(); ++j) {
        roots_.push_back({roots[j].value(), reciprocal(roots[j].value()),
                          levy::residue(roots, psi_.down_poles(), j), offset_of(roots[j])});
      }
    }
  }

  /// For a driver that slides, the equation psi = q gives the offset without cancellation.
  Complexes offset_of(const RootFamily::Root& root) const {
    if (!slides_down(psi_)) return root.value();
    Complexes sum;
    for (const auto& [intensity, rate] : psi_.poles()) {
      sum = sum + (intensity * rate / psi_.drift()) * reciprocal(root.minus(rate));
    }
    return sum;
  }

  /// What does not depend on q.
  Complex common_factor(const Start& start, Complex u) const {
    Complex factor = 1 / (start.decay_rate * double(start.products.size()));
    for (const levy::Pole& pole : psi_.down_poles()) {
      factor *= pole.rate * firstpassage::reciprocal(pole.rate - u);
    }
    return factor;
  }

  Term term(std::size_t block, const Start& start, const Tilt& tilt, Complexes factor) const {
    const Node& node = nodes_[block];
    const Complexes u(tilt.u);
    Complexes sum, earlier_factors = 1.0;
    const std::size_t count = psi_.falling_count();
    for (const Root& root : std::span(roots_).subspan(block * count, count)) {
      Complexes of_start;
      for (const auto& factors : start.products) {
        of_start =
            of_start + (tilt.without_early_part
                            ? change_of_product(factors, factor, u - node.origin, root.offset)
                            : product(factors, factor, u - root.value));
      }
      const Complexes own_factor = 1.0 - u * root.inverse;
      sum = sum * own_factor + earlier_factors * root.residue * of_start;
      earlier_factors = earlier_factors * own_factor;
    }
    if (!tilt.pole) return {sum, norm(sum)};
    const Complexes inverse = reciprocal(node.q - Complexes(*tilt.pole)), constant(tilt.constant);
    return {(sum - constant) * inverse, norm(sum * inverse) + norm(constant * inverse)};
  }

  const levy::Exponent& psi_;
  Complex first_;
  double step_;
  std::size_t period_;
  RootFamily family_;
  Complex farthest_root_;
  std::vector<Node> nodes_;  ///< a vector of them each
  std::vector<Root> roots_;
};

}  // namespace

template <Isa isa>
std::unique_ptr<TransformLine> TransformKernels<isa>::make(const Driver& driver, Complex first,
                                                           double step, std::size_t period) {
  return std::make_unique<VectorLine>(driver, first, step, period);
}

template struct TransformKernels<target>;

}  // namespace firstpassage::credit
