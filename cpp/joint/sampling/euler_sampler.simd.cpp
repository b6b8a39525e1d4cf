#include "joint/sampling/euler_sampler.hpp"

#include "joint/sampling/simd_counters.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

/// A lane is a scenario. Each counter gives the normals of two steps.
class EulerSimulator {
 public:
  EulerSimulator(const EulerModel& model, Seed seed)
      : model_(model),
        own_seed_(seed.derive("euler name")),
        factor_seed_(seed.derive("euler factor")),
        step_(model.horizon / double(model.steps)),
        factors_(model.factors->factors),
        paths_(model.names()) {}

  void operator()(std::uint64_t first, std::span<double> rows) {
    const std::size_t names = paths_.size();
    for_each_vector(rows.size() / names, [&](Lanes lanes) {
      simulate(count_from(first + lanes.first));
      for (std::size_t name = 0; name < names; ++name) {
        const auto times = to_array(paths_[name].exit);
        for (std::size_t k = 0; k < lanes.count; ++k) {
          rows[(lanes.first + k) * names + name] = times[k];
        }
      }
    });
  }

 private:
  struct Path {
    Real distance, exit;
  };

  void simulate(Bits scenario) {
    for (std::size_t name = 0; name < paths_.size(); ++name) {
      const double start = model_.motions[name].distance;
      paths_[name] = {start, start > 0 ? infinity : 0};
    }
    bool running = true;
    for (std::uint64_t done = 0; running && done < model_.steps; done += 2) {
      if (done % 64 == 0 || paths_.size() > 256) check_interrupt();
      for (std::size_t k = 0; k < factors_.size(); ++k) {
        factors_[k] = random_normals(factor_seed_, counter_index(scenario, k), done);
      }
      running = false;
      for (std::size_t name = 0; name < paths_.size(); ++name) {
        if (all(paths_[name].exit < infinity)) continue;
        advance(name, scenario, done);
        running = true;
      }
    }
  }

  FIRSTPASSAGE_INLINE void advance(std::size_t name, Bits scenario, std::uint64_t done) {
    RealPair normals{0.0, 0.0};
    const auto add = [&](Real weight, const RealPair& source) {
      normals = {fma(weight, source[0], normals[0]), fma(weight, source[1], normals[1])};
    };
    if (const double own = model_.factors->own[name]; own > 0) {
      add(own, random_normals(own_seed_, counter_index(scenario, name), done));
    }
    const auto loadings = model_.factors->row(name);
    for (std::size_t k = 0; k < loadings.size(); ++k) add(loadings[k], factors_[k]);

    Path& path = paths_[name];
    for (std::uint64_t half = 0; half < 2 && done + half < model_.steps; ++half) {
      const double time = model_.horizon * (double(done + half + 1) / double(model_.steps));
      path.distance +=
          fma(Real(std::sqrt(step_)), normals[half], Real(model_.motions[name].drift * step_));
      path.exit = select(path.distance <= 0.0, min(path.exit, Real(time)), path.exit);
    }
  }

  const EulerModel& model_;
  Seed own_seed_, factor_seed_;
  double step_;
  std::vector<RealPair> factors_;
  std::vector<Path> paths_;
};

}  // namespace

template <Isa>
Sampler::Worker EulerModel::worker(Seed seed, Detail) const {
  return EulerSimulator(*this, seed);
}

template Sampler::Worker EulerModel::worker<target>(Seed, Detail) const;

}  // namespace firstpassage::joint
