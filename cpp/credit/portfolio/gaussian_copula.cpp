#include "credit/portfolio/gaussian_copula.hpp"

#include "credit/portfolio/certain_defaults.hpp"
#include "credit/portfolio/curve_clocks.hpp"

namespace firstpassage::credit {
namespace {

class GaussianCopulaSampler final : public joint::Sampler {
 public:
  explicit GaussianCopulaSampler(GaussianCopula model) : model_(std::move(model)) {}

  std::size_t names() const override { return model_.factors->names; }
  std::size_t block() const override {
    return joint::scenarios_in_cache(names() + model_.factors->factors);
  }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return simd::dispatch(
        [&](auto isa) { return GaussianCopulaKernels<isa>::worker(model_, seed, detail); });
  }

 private:
  GaussianCopula model_;
};

}  // namespace

joint::Clocks hazard_clocks(const SurvivalCurve& curves, const BookFrailty* frailty,
                            double horizon) {
  joint::Clocks clocks = curve_clocks(curves, 1, horizon);
  return frailty ? frailty->baselines(std::move(clocks), 1) : clocks;
}

std::unique_ptr<joint::Sampler> gaussian_copula_sampler(
    const SurvivalCurve& curves, std::shared_ptr<const joint::FactorModel> factors,
    std::shared_ptr<const BookFrailty> frailty, double horizon) {
  auto sampler = std::make_unique<GaussianCopulaSampler>(
      GaussianCopula{std::move(factors), hazard_clocks(curves, frailty.get(), horizon), frailty});
  return with_certain_defaults(std::move(sampler), curves, horizon);
}

}  // namespace firstpassage::credit
