#include "joint/sampling/exact_sampler.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "joint/pair/simd_first_hit.hpp"
#include "joint/sampling/simd_work_list.hpp"
#include "runtime/errors.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

/// Each round accepts at least half of what is left.
constexpr std::uint64_t max_rounds = 200;

// Positions in the counter. Round k takes two from `first_round` + 2k.
enum Position : std::uint64_t { escape, sequel_normal, sequel_uniforms, first_round };

struct FirstHits {
  Bits scenario, name;
  Real time, survivor;  ///< `survivor` is the other name's distance
};

class ExactSimulator {
 public:
  ExactSimulator(const ExactModel& model, Seed seed)
      : model_(model), law_(*model.law), seed_(seed.derive("exact pair")) {}

  void operator()(std::uint64_t first, std::span<double> rows) {
    const std::size_t scenarios = rows.size() / 2;
    if (model_.any_hit < 1) std::ranges::fill(rows, infinity);
    begin(first, scenarios);
    for (std::uint64_t round = 0; pending_.size() > 0; ++round) {
      if (round == max_rounds) throw ConvergenceError("the exact sampler rejected every proposal");
      propose(first_round + 2 * round);
    }
    finish(first, rows.data());
  }

 private:
  /// Lists the scenarios in which some name hits.
  void begin(std::uint64_t first, std::size_t scenarios) {
    pending_.restart(scenarios);
    accepted_.restart(scenarios);
    for_each_vector(scenarios, [&](Lanes lanes) {
      const Bits scenario = count_from(first + lanes.first);
      Mask hits = lanes.in_range();
      if (law_.starts_on_barrier()) {
        const std::uint64_t name = law_.name(0).distance == 0 ? 0 : 1;
        return accepted_.append({scenario, name, 0.0, law_.name(1 - name).distance}, hits);
      }
      if (model_.any_hit < 1) {
        hits = hits & (to_uniform(random_bits(seed_, scenario, escape)[0]) < model_.any_hit);
      }
      pending_.append(scenario, hits);
    });
  }

  void propose(std::uint64_t position) {
    std::swap(pending_, proposing_);
    pending_.restart(proposing_.size());
    const FirstHit &one = law_.first_hit(0), &two = law_.first_hit(1);
    const double share = model_.first_share;
    proposing_.for_each([&](Bits scenario, Mask valid, std::size_t) {
      const RealPair normals = random_normals(seed_, scenario, position);
      const BitsPair bits = random_bits(seed_, scenario, position + 1);
      const Real pick = to_uniform(bits[0]), level = to_uniform(bits[1]);
      const Mask leads = pick < share;
      const auto choose = [&](Real a, Real b) { return select(leads, a, b); };

      // Given the name, the uniform that picked it is uniform again.
      const Real root = choose(pick * (1 / share), (1 - pick) * (1 / (1 - share)));
      const Real s = brownian::draw_passage_time(
          choose(one.first.distance, two.first.distance),
          choose(std::abs(one.first.drift), std::abs(two.first.drift)), normals[0], root);
      const Real mean = fma(choose(one.slope, two.slope), s, choose(one.offset, two.offset));
      const Real y = fma(one.spread * sqrt(s), normals[1], mean);

      const Mask clear = keeps_clear(leads, y * one.reach / s, level) & (y > 0.0);
      const Bits name = as_bits(choose(as_real(0), as_real(1)));
      accepted_.append({scenario, name, s, y}, valid & clear);
      pending_.append(scenario, valid & !clear);
    });
  }

  /// Whether level < A(x), for name 0 where `leads` and name 1 elsewhere.
  FIRSTPASSAGE_INLINE Mask keeps_clear(Mask leads, Real x, Real level) const {
    const double* const squeeze = model_.squeeze.data();
    const Real scaled = x * select(leads, Real(model_.scale[0]), Real(model_.scale[1]));
    const Real below_grid = 1 - epsilon, top = double(1 << ExactModel::octaves);
    const Real inside = select(scaled > below_grid, min(scaled, top), below_grid);
    constexpr int shift = 52 - ExactModel::bits_per_octave;
    const Bits cell = (as_bits(inside) >> shift) - (as_bits(below_grid) >> shift) +
                      as_bits(select(leads, as_real(0), as_real(model_.squeeze.size() / 2)));

    const Mask clear = level < gather(squeeze, cell);
    const Mask unsure = (!clear) & (x > 0.0) & (level < gather(squeeze + 1, cell));
    if (none(unsure)) [[likely]] {
      return clear;
    }
    auto chance = to_array(x);
    for_each_lane(unsure, [&](int lane) {
      // Not `leads.get(lane)`: on NEON, xsimd 14.1 stores a mask in a way that breaks aliasing
      // rules.
      const WedgeTable& wedge = law_.first_hit(leads.mask() >> lane & 1 ? 0 : 1).wedge;
      chance[lane] = std::exp(wedge.log_clear(chance[lane]));
    });
    return clear | (unsure & (level < load(chance.data())));
  }

  /// Lets the survivors go on alone, and writes both times.
  void finish(std::uint64_t first, double* rows) {
    const auto in_horizon = [&](Real time) {
      const Real scaled = time * law_.time_unit();
      return select(scaled <= model_.horizon, scaled, Real(infinity));
    };
    accepted_.for_each([&](const FirstHits& hit, Mask valid, std::size_t) {
      const Mask leads = as_mask(hit.name == Bits(0));
      const Real drift = select(leads, Real(law_.name(1).drift), Real(law_.name(0).drift));
      const BitsPair bits = random_bits(seed_, hit.scenario, sequel_uniforms);
      const Real normal = random_normals(seed_, hit.scenario, sequel_normal)[0];
      Real later = hit.time + brownian::draw_passage_time(hit.survivor, abs(drift), normal,
                                                          to_uniform(bits[0]));
      if (any(drift > 0.0)) {
        const Mask escapes = chi_squared_two(to_uniform(bits[1])) < 4 * hit.survivor * drift;
        later = select(escapes, Real(infinity), later);
      }
      const auto cells = to_array(((hit.scenario - first) << 1) + hit.name);
      const auto firsts = to_array(in_horizon(hit.time)), seconds = to_array(in_horizon(later));
      for_each_lane(valid, [&](int lane) {
        rows[cells[lane]] = firsts[lane];
        rows[cells[lane] ^ 1] = seconds[lane];
      });
    });
  }

  const ExactModel& model_;
  const PairLaw& law_;
  Seed seed_;
  WorkList<Bits> pending_, proposing_;  ///< scenarios
  WorkList<FirstHits> accepted_;
};

}  // namespace

template <Isa>
Sampler::Worker ExactModel::worker(Seed seed, Detail) const {
  return ExactSimulator(*this, seed);
}

template Sampler::Worker ExactModel::worker<target>(Seed, Detail) const;

}  // namespace firstpassage::joint
