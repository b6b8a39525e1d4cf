#include "joint/sampling/euler_sampler.hpp"

namespace firstpassage::joint {

Sampler::Worker EulerSampler::worker(Seed seed, Detail) const {
  return simd::dispatch([&](auto isa) { return EulerKernels<isa>::worker(model_, seed); });
}

}  // namespace firstpassage::joint
