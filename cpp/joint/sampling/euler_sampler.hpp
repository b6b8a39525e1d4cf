#pragma once

#include <memory>
#include <vector>

#include "joint/pair/motion.hpp"
#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/sampler.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::joint {

struct EulerModel {
  std::shared_ptr<const FactorModel> factors;
  std::vector<Motion> names;
  double horizon;
  std::uint64_t steps;
};

/// The first point of an even grid at which each name is at or past its barrier. Crossings between
/// the points are missed, so the times are late: this is the baseline that the others improve on.
class EulerSampler final : public Sampler {
 public:
  explicit EulerSampler(EulerModel model) : model_(std::move(model)) {}

  std::size_t names() const override { return model_.names.size(); }
  std::size_t block() const override { return scenarios_in_cache(names() * model_.steps); }
  Worker worker(Seed seed, Detail) const override;

 private:
  EulerModel model_;
};

template <simd::Isa>
struct EulerKernels {
  static Sampler::Worker worker(const EulerModel& model, Seed seed);
};

}  // namespace firstpassage::joint
