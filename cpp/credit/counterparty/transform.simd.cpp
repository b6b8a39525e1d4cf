#include "credit/counterparty/transform.hpp"
#include "runtime/simd.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

using Pack = xsimd::batch<Complex>;

FIRSTPASSAGE_INLINE Pack scaled(Pack z, Real factor) {
  return {z.real() * factor, z.imag() * factor};
}

FIRSTPASSAGE_INLINE Pack reciprocal(Pack z) {
  const Real size = norm(z);
  const Mask in_range = (size > 1e-290) & (size < 1e290);
  if (all(in_range)) [[likely]] {
    return scaled(conj(z), 1.0 / size);
  }
  const Real scale = select(in_range, Real(1), 1.0 / (abs(z.real()) + abs(z.imag())));
  const Pack unit = scaled(z, scale);
  return scaled(conj(unit), scale / norm(unit));
}

/// `first` times the product of the factors at s.
FIRSTPASSAGE_INLINE Pack product(std::span<const Start::Factor> factors, Pack first, Pack s) {
  for (const auto& [rate, slope] : factors) {
    first *= (Pack(rate) + Pack(slope) * s) * reciprocal(Pack(rate) + s);
  }
  return first;
}

/// How that changes from u to u - offset, without cancellation.
Pack change_of_product(std::span<const Start::Factor> factors, Pack first, Pack u, Pack offset) {
  Pack change(Real(0));
  for (const Start::Factor& factor : factors) {
    const Pack rate(factor.rate), slope(factor.slope), s = u - offset;
    const Pack before = reciprocal(rate + u), after = reciprocal(rate + s);
    change = change * ((rate + slope * s) * after) +
             first * (rate * before) * ((Pack(Real(1)) - slope) * (offset * after));
    first *= (rate + slope * u) * before;
  }
  return change;
}

}  // namespace

template <Isa isa>
void TransformKernels<isa>::evaluate(const RootLine& line, const Start& start, const Tilt& tilt,
                                     std::span<NodeBlock> out) {
  const Pack u(tilt.u), zero(Real(0)), one(Real(1));
  const Pack share(Real(1 / (start.decay_rate * double(start.products.size()))));
  for (std::size_t block = 0; block < out.size(); ++block) {
    for (std::size_t lane = 0; lane < NodeBlock::size; lane += width) {
      const auto read = [lane](const NodeBlock& from) {
        return Pack(load(&from.real[lane]), load(&from.imag[lane]));
      };
      const auto& [q, weight, origin] = line.nodes(block);
      Pack sum = zero, earlier_factors = one;
      for (const RootLine::Terms& terms : line.terms(block)) {
        const Pack root = read(terms.root), factor = one - u * read(terms.inverse_root);
        Pack of_start = zero;
        for (const auto& factors : start.products) {
          of_start += tilt.without_early_part
                          ? change_of_product(factors, share, u - read(origin), read(terms.offset))
                          : product(factors, share, u - root);
        }
        sum = sum * factor + earlier_factors * read(terms.residue) * of_start;
        earlier_factors *= factor;
      }
      sum *= read(weight);
      if (tilt.running_on) sum *= reciprocal(read(q) - Pack(*tilt.running_on));
      sum.real().store_unaligned(&out[block].real[lane]);
      sum.imag().store_unaligned(&out[block].imag[lane]);
    }
  }
}

template struct TransformKernels<target>;

}  // namespace firstpassage::credit
