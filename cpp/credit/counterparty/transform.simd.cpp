#include "credit/counterparty/transform.hpp"
#include "levy/simd_roots.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

/// The rounding of a sample, relative to the size of its terms before they cancel.
constexpr double term_rounding = 4 * epsilon;

/// m(u - offset) - m(u), without cancellation. It grows factor by factor beside the product at u.
Complexes change_of_transform(const levy::QuasiStationary& start, Complexes u, Complexes offset) {
  Complexes sum;
  for (const auto& factors : start.products()) {
    Complexes product = 1.0 / double(start.products().size()), change;
    for (const auto& factor : factors) {
      const Complexes rate(factor.rate), atom(factor.atom), s = u - offset;
      const Complexes before = reciprocal(rate + u), after = reciprocal(rate + s);
      change = change * ((rate + atom * s) * after) +
               product * (rate * before) * ((1.0 - atom) * (offset * after));
      product = product * ((rate + atom * u) * before);
    }
    sum = sum + change;
  }
  return sum;
}

class VectorLine final : public TransformLine {
 public:
  VectorLine(const Driver& driver, Complex first, double step)
      : driver_(driver), first_(first), step_(step), family_(psi_, -1, driver.bottom.shift, first) {
    farthest_root = family_.roots().front().value()[0];
  }

  const Samples& samples(const MomentTransform& wanted, std::size_t count) override {
    auto& [sampled, samples] = kept_[wanted.is_conjugate];
    const std::pair question(wanted, driver_.start->decay_rate());
    if (question != std::exchange(sampled, question)) samples.clear();
    while (nodes_.size() * width < count) add_nodes();
    Complex factor = 1 / driver_.start->decay_rate();
    for (const levy::Pole& pole : psi_.down_poles()) {
      factor *= pole.rate * firstpassage::reciprocal(pole.rate - wanted.u);
    }
    for (std::size_t block = samples.count / width; samples.count < count; ++block) {
      Complexes value = sum_over_roots(block, wanted, factor);
      Real size = magnitude(value);
      if (wanted.pole) {
        const Complexes inverse = reciprocal(nodes_[block] - Complexes(*wanted.pole));
        size = (size + firstpassage::magnitude(wanted.constant)) * magnitude(inverse);
        value = (value - Complexes(wanted.constant)) * inverse;
      }
      samples.append(value.re, value.im, term_rounding * size);
    }
    return samples;
  }

 private:
  struct Root {
    Complexes value, inverse, residue;
    /// The value is `early` + `offset`. The first is (q + intensity) / drift if the driver falls by
    /// its drift alone, and otherwise 0.
    Complexes early, offset;
  };

  void add_nodes() {
    const Real numbers = lane_numbers() + double(nodes_.size() * width);
    const Complexes q = nodes_.emplace_back(Complexes(first_) + Complexes(0.0, numbers * step_));
    if (step_ > 0) family_.move_to(q);
    const auto roots = family_.roots();
    for (std::size_t j = 0; j < roots.size(); ++j) {
      const Complexes z = roots[j].value();
      roots_.push_back({z, reciprocal(z), levy::residue(roots, psi_.down_poles(), j), {}, z});
      if (!falls_by_drift(psi_)) continue;
      // The equation psi = q gives the offset without cancellation.
      roots_.back().early = (q + psi_.intensity()) * (1 / psi_.drift());
      roots_.back().offset = jump_term(psi_, roots[j]) * (1 / psi_.drift());
    }
  }

  /// G, given the `factor` of it that does not depend on q.
  Complexes sum_over_roots(std::size_t block, const MomentTransform& wanted,
                           Complexes factor) const {
    const levy::QuasiStationary& start = *driver_.start;
    const Complexes u(wanted.u);
    Complexes sum, earlier_factors = factor;
    const std::size_t count = psi_.falling_count();
    for (const Root& root : std::span(roots_).subspan(block * count, count)) {
      const Complexes of_start = wanted.without_early_part
                                     ? change_of_transform(start, u - root.early, root.offset)
                                     : start.transform(u - root.value);
      const Complexes own_factor = 1.0 - u * root.inverse;
      sum = sum * own_factor + earlier_factors * root.residue * of_start;
      earlier_factors = earlier_factors * own_factor;
    }
    return sum;
  }

  const Driver& driver_;
  const levy::Exponent& psi_ = driver_.psi;
  Complex first_;
  double step_;
  RootFamily family_;
  std::vector<Complexes> nodes_;
  std::vector<Root> roots_;
  /// The samples of each half, after what they are of: a transform and the start's decay rate.
  std::pair<std::pair<MomentTransform, double>, Samples> kept_[2];
};

}  // namespace

template <Isa isa>
std::unique_ptr<TransformLine> MomentKernels<isa>::make_line(const Driver& driver, Complex first,
                                                             double step) {
  return std::make_unique<VectorLine>(driver, first, step);
}

template struct MomentKernels<target>;

}  // namespace firstpassage::credit
