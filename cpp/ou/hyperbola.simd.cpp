#include "ou/hyperbola.hpp"

#include "math/simd_complex.hpp"

namespace firstpassage::ou {
namespace {

using namespace simd;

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
TermBlock HyperbolaKernels<isa>::nodes(const Hyperbola& path, std::size_t first) {
  static constexpr double counts[NodeBlock::size] = {0, 1, 2, 3, 4, 5, 6, 7};
  const double across = path.scale * std::sin(path.angle), up = path.scale * std::cos(path.angle);
  TermBlock terms{};
  for (std::size_t j = 0; j < NodeBlock::size; j += width) {
    const Real y = (load(counts + j) + double(first)) * path.step, rise = expm1(y);
    const Real cosh_less_one = 0.5 * rise * rise / (rise + 1.0), sinh = rise - cosh_less_one;
    write(terms.offset, j, {-across * cosh_less_one, up * sinh});
    // s'(y) step / (2 pi i), twice for each node that stands for its mirror image too.
    const Real share = select(y == 0.0, Real(0.5), Real(1.0)) * (path.step / pi);
    write(terms.weight, j, share * Complexes{up * (cosh_less_one + 1.0), across * sinh});
  }
  return terms;
}

template <Isa isa>
void HyperbolaKernels<isa>::subtract_one(TermBlock& terms) {
  for (std::size_t j = 0; j < NodeBlock::size; j += width) {
    write(terms.weight, j, read(terms.weight, j) * exponential_minus_one(read(terms.log_size, j)));
    write(terms.log_size, j, {});
  }
}

template <Isa isa>
TermSums HyperbolaKernels<isa>::sum(Quantity quantity, std::span<const TermBlock> terms,
                                    double vertex, double time) {
  LaneSum plain, over_s, offset_over_s;
  for (const TermBlock& block : terms) {
    if (time > block.needed_until) break;
    for (std::size_t j = 0; j < NodeBlock::size; j += width) {
      const Complexes offset = read(block.offset, j);
      const Complexes term =
          read(block.weight, j) * exponential(multiply_add(time, offset, read(block.log_size, j)));
      plain.add(term);
      if (quantity == Quantity::pdf) continue;
      const Complexes divided = term * reciprocal(offset + Real(vertex));
      over_s.add(divided);
      if (quantity == Quantity::hazard) offset_over_s.add(divided * offset);
    }
  }
  return {plain.total(), over_s.total(), offset_over_s.total()};
}

template struct HyperbolaKernels<target>;

}  // namespace firstpassage::ou
