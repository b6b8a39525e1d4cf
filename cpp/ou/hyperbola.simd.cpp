#include "ou/hyperbola.hpp"

#include "ou/simd_transform.hpp"

namespace firstpassage::ou {
namespace {

/// L counts as near 1 while its logarithm at the vertex is within this of 0.
constexpr double log_near_one = 0.5;

FIRSTPASSAGE_INLINE Complexes read(const NodeBlock& block, std::size_t j) {
  return {load(&block.re[j]), load(&block.im[j])};
}

FIRSTPASSAGE_INLINE void write(NodeBlock& block, std::size_t j, Complexes values) {
  values.re.store_unaligned(&block.re[j]);
  values.im.store_unaligned(&block.im[j]);
}

/// A vector holds an even number of nodes, so each lane sees even nodes only or odd nodes only.
struct LaneSum {
  Real value = 0.0, size = 0.0;

  FIRSTPASSAGE_INLINE void add(Complexes term) {
    value += term.re;
    size += magnitude(term);
  }

  FIRSTPASSAGE_INLINE TermSum total() const {
    TermSum sum{0, 0, reduce_add(size)};
    const auto lanes = to_array(value);
    for (std::size_t j = 0; j < width; j += 2) {
      sum.even += lanes[j];
      sum.odd += lanes[j + 1];
    }
    return sum;
  }
};

}  // namespace

template <Isa isa>
void HyperbolaKernels<isa>::add_terms(HyperbolaRule& rule, const Band& band, double from,
                                      double depth) {
  const auto [vertex, scale, angle, step] = rule.path;
  const double across = scale * std::sin(angle), up = scale * std::cos(angle);
  const std::size_t first = rule.terms.size() * NodeBlock::size;
  TermBlock& terms = rule.terms.emplace_back();
  for (std::size_t j = 0; j < NodeBlock::size; j += width) {
    const Real y = (lane_numbers() + double(first + j)) * step, rise = expm1(y);
    const Real cosh_less_one = 0.5 * rise * rise / (rise + 1.0), sinh = rise - cosh_less_one;
    const Complexes offset(-across * cosh_less_one, up * sinh);
    // s'(y) step / (2 pi i), twice for each node that stands for its mirror image too.
    const Real share = select(y == 0.0, Real(0.5), Real(1.0)) * (step / pi);
    const Complexes weight = share * Complexes(up * (cosh_less_one + 1.0), across * sinh);
    const Complexes log_l = -WallSolution(band, offset + vertex, from, depth).logarithm();
    if (first + j == 0) {
      rule.subtracts_one = std::abs(log_l[0].real()) < log_near_one;
      rule.log_scale = rule.subtracts_one ? 0 : log_l[0].real();
    }
    write(terms.offset, j, offset);
    write(terms.weight, j, rule.subtracts_one ? weight * exponential_minus_one(log_l) : weight);
    write(terms.log_size, j, rule.subtracts_one ? Complexes() : log_l - rule.log_scale);
  }
}

template <Isa isa>
std::array<TermSum, 3> HyperbolaKernels<isa>::sum(const HyperbolaRule& rule, Quantity quantity,
                                                  double time) {
  LaneSum plain, over_s, offset_over_s;
  for (const TermBlock& block : rule.terms) {
    if (time > block.needed_until) break;
    for (std::size_t j = 0; j < NodeBlock::size; j += width) {
      const Complexes offset = read(block.offset, j);
      const Complexes term =
          read(block.weight, j) * exponential(multiply_add(time, offset, read(block.log_size, j)));
      plain.add(term);
      if (quantity == Quantity::pdf) continue;
      const Complexes divided = term * reciprocal(offset + rule.path.vertex);
      over_s.add(divided);
      if (quantity == Quantity::hazard) offset_over_s.add(divided * offset);
    }
  }
  return {plain.total(), over_s.total(), offset_over_s.total()};
}

template struct HyperbolaKernels<target>;

}  // namespace firstpassage::ou
