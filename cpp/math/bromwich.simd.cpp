#include "math/bromwich.hpp"

#include "math/simd_complex.hpp"

namespace firstpassage {

// Horner's rule, in each lane. The rounding of its stride is the same in every step, so it only
// moves the time by a rounding, and does not add up like the errors of the terms.
template <simd::Isa isa>
Sample FadedSumKernel<isa>::run(const Samples& samples, std::span<const double> weights,
                                double turns) {
  using namespace simd;
  const auto phase = [](Real x) { return unit_circle(2 * pi * (x - nearbyint(x))); };
  const Complexes stride = phase(double(width) * turns);
  const double unit = samples[0].noise + smallest_normal, per_unit = 1 / unit;  // to square safely
  std::size_t k = (weights.size() - 1) / width * width;
  const Lanes last{k, weights.size() - k};
  Real weight = select(last.in_range(), last.load(weights.data()), Real(0.0)), squares = 0.0;
  Complexes sum;
  for (;; k -= width, weight = load(&weights[k])) {
    const auto& [re, im, noise] = samples.blocks[k / Samples::block_size];
    const std::size_t lane = k % Samples::block_size;
    sum = multiply_add(sum, stride, weight * Complexes(load(re + lane), load(im + lane)));
    const Real error = weight * (per_unit * load(noise + lane));
    squares = fma(error, error, squares);
    if (k == 0) break;
  }
  sum = sum * phase(lane_numbers() * turns);
  return {{reduce_add(sum.re), reduce_add(sum.im)}, unit * std::sqrt(reduce_add(squares))};
}

template struct FadedSumKernel<simd::target>;

}  // namespace firstpassage
