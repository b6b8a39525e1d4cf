#include "math/bromwich.hpp"

#include "math/simd_complex.hpp"

namespace firstpassage {

template <simd::Isa isa>
Sample FadedSumKernel<isa>::run(const Samples& samples, std::span<const double> weights,
                                double turns) {
  using namespace simd;
  // Each product adds a rounding to the phase, so it is computed afresh after this many.
  constexpr std::size_t max_products = 16;
  const auto phase_at = [&](Real k) {
    return unit_circle(2 * pi * (k * turns - nearbyint(k * turns)));
  };
  const Complexes stride = phase_at(double(width));
  const double unit = samples[0].noise + smallest_normal, per_unit = 1 / unit;  // to square safely
  Complexes phase, sum;
  Real squares = 0.0;
  for_each_vector(weights.size(), [&](Lanes lanes) {
    const std::size_t k = lanes.first, lane = k % Samples::block_size;
    const auto& [re, im, noise] = samples.blocks[k / Samples::block_size];
    phase = k % (max_products * width) ? phase * stride : phase_at(lane_numbers() + double(k));
    Real weight = lanes.load(weights.data());
    if (lanes.count < width) weight = select(lanes.in_range(), weight, Real(0.0));
    sum = multiply_add(weight, Complexes(load(re + lane), load(im + lane)) * phase, sum);
    const Real error = weight * (per_unit * load(noise + lane));
    squares = fma(error, error, squares);
  });
  return {{reduce_add(sum.re), reduce_add(sum.im)}, unit * std::sqrt(reduce_add(squares))};
}

template struct FadedSumKernel<simd::target>;

}  // namespace firstpassage
