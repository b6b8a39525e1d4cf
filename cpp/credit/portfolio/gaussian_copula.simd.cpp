#include "credit/portfolio/models.hpp"
#include "joint/sampling/simd_ranks.hpp"
#include "joint/sampling/simd_work_list.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

/// A little above the highest normal that defaults at a hazard, which bounds its chance of default.
Real bound_at(Real log_hazard) {
  constexpr double log_half = -std::numbers::ln2, log_nothing = -1e4;
  constexpr double margin = 0.01;  // well above the error of the rough quantile
  const Real z = rough_normal_quantile(clip(log_hazard, Real(log_nothing), Real(log_half)));
  return select(log_hazard < log_half, margin - z, Real(infinity));
}

class CopulaSimulator {
 public:
  CopulaSimulator(const GaussianCopula& model, Seed seed, joint::Detail detail)
      : model_(model),
        detail_(detail),
        seed_(seed),
        own_seed_(seed.derive("copula name")),
        panel_(*model.factors, seed.derive("copula factor")),
        bounds_(model.names()) {
    for_each_vector(model.names(), [&](Lanes lanes) {
      lanes.store(bounds_.data(), bound_at(log(lanes.load(model.totals.data()))));
    });
  }

  void operator()(std::uint64_t first, std::span<double> rows) {
    const std::size_t names = model_.names();
    std::ranges::fill(rows, infinity);
    if (model_.frailty) draw_frailties(first, rows.size() / names);
    screen(first, rows.size() / names);
    suspects_.for_each([&](const Suspects& s, Mask valid, std::size_t) {
      Real hazard = exponential_of(s.normal);
      if (model_.frailty) hazard /= gather(frailties_.data(), scenario_of(s.index) - first);
      const Mask defaults = valid & (hazard <= gather(model_.totals.data(), name_of(s.index)));
      const auto indices = to_array(s.index);
      const auto hazards = to_array(hazard);
      for_each_lane(defaults, [&](int lane) {
        const std::size_t name = name_of(indices[lane]);
        rows[(scenario_of(indices[lane]) - first) * names + name] =
            detail_ == joint::Detail::time ? model_.hazards.time_at(name, hazards[lane]) : 0;
      });
    });
  }

 private:
  struct Suspects {
    Bits index;
    Real normal;
  };

  void draw_frailties(std::uint64_t first, std::size_t scenarios) {
    frailties_.assign(scenarios + width, 1);
    model_.frailty->draw(seed_, first, std::span(frailties_).first(scenarios));
    log_frailties_.clear();
    for (const double frailty : frailties_) log_frailties_.push_back(std::log(frailty));
  }

  /// Lists the normals that are below their name's bound. Two names share each counter.
  void screen(std::uint64_t first, std::size_t scenarios) {
    const std::size_t names = model_.names();
    const joint::FactorModel& factors = *model_.factors;
    panel_.draw(first, scenarios, 1, 0);
    suspects_.restart(scenarios * names);
    for (std::size_t even = 0; even < names; even += 2) {
      own_.draw(own_seed_, first, scenarios, even);
      for (std::size_t name = even; name < std::min(even + 2, names); ++name) {
        const auto loadings = factors.row(name);
        const Real own = factors.own[name],
                   log_total = model_.frailty ? std::log(model_.totals[name]) : 0;
        Real bound = bounds_[name];
        for (std::size_t slot = 0; slot < scenarios; slot += width) {
          if (model_.frailty) bound = bound_at(log_total + load(&log_frailties_[slot]));
          const Real normal =
              fma(own, own_.normal(name % 2, slot), panel_.common(loadings, 0, slot));
          const Bits slots = count_from(slot);
          suspects_.append({counter_index(slots + first, name), normal},
                           as_mask(slots < Bits(scenarios)) & (normal < bound));
        }
      }
    }
  }

  const GaussianCopula& model_;
  joint::Detail detail_;
  Seed seed_, own_seed_;
  FactorPanel panel_;
  NormalPairs own_;
  std::vector<double> bounds_;                     ///< by name, without a frailty
  std::vector<double> frailties_, log_frailties_;  ///< by scenario
  WorkList<Suspects> suspects_;
};

}  // namespace

template <Isa>
joint::Sampler::Worker GaussianCopula::worker(Seed seed, joint::Detail detail) const {
  return CopulaSimulator(*this, seed, detail);
}

template joint::Sampler::Worker GaussianCopula::worker<target>(Seed, joint::Detail) const;

}  // namespace firstpassage::credit
