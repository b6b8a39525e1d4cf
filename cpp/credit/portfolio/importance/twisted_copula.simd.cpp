#include "credit/portfolio/importance/twisted_copula.hpp"

#include "credit/portfolio/importance/simd_proposal.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

/// One scenario's exponentials and uniforms, a pair for each candidate, made at vector speed.
class CandidateDraws {
 public:
  struct Pair {
    double exponential, uniform;
  };

  explicit CandidateDraws(Seed seed) : seed_(seed) {}

  void restart(std::uint64_t scenario) { scenario_ = scenario, used_ = 0; }

  FIRSTPASSAGE_INLINE Pair next() {
    const std::size_t slot = used_ % batch;
    if (slot == 0) [[unlikely]]
      refill();
    ++used_;
    return {exponentials_[slot], uniforms_[slot]};
  }

 private:
  static constexpr std::size_t batch = 32;

  [[gnu::noinline]] void refill() {
    for (std::size_t slot = 0; slot < batch; slot += width) {
      const BitsPair bits = random_bits(seed_, scenario_, count_from(used_ + slot));
      to_uniform(bits[0]).store_unaligned(&exponentials_[slot]);
      to_uniform(bits[1]).store_unaligned(&uniforms_[slot]);
    }
    for (std::size_t slot = 0; slot < batch; slot += width) {
      (0.5 * chi_squared_two(load(&exponentials_[slot]))).store_unaligned(&exponentials_[slot]);
    }
  }

  Seed seed_;
  std::uint64_t scenario_ = 0, used_ = 0;
  std::array<double, batch> exponentials_{}, uniforms_{};
};

class VectorSimulator {
 public:
  VectorSimulator(const TwistedCopula& model, Seed seed, joint::Detail detail)
      : model_(model),
        factors_(*model.factors),
        detail_(detail),
        single_seed_(seed.derive("twisted single")),
        time_seed_(seed.derive("twisted time")),
        proposal_(model.proposal, seed),
        candidates_(seed.derive("twisted band")),
        bounds_(model.bands.size()),
        defaulted_(model.singles.size() / 64 + 1),
        common_(factors_.factors) {
    for (const std::size_t name : model.singles) {
      inverse_own_.push_back(inverse_of_own(factors_.own[name]));
    }
  }

  void operator()(std::uint64_t first, std::size_t count, const ScenarioSource::Visitor& visit) {
    for_each_vector(count, [&](Lanes lanes) {
      const std::uint64_t begin = first + lanes.first;
      if (factors_.names > joint::names_in_cache) check_interrupt();
      proposal_.begin(begin);
      draw_singles(begin);
      bound_bands();
      for (std::size_t lane = 0; lane < lanes.count; ++lane) list_defaults(begin + lane, lane);
      for (std::size_t b = 0; b < bounds_.size(); ++b) {
        const auto& band = model_.bands[b];
        proposal_.note_trials(load(bounds_[b].highest.data()), band.odds.data(), double(band.size),
                              load(bounds_[b].candidates.data()));
      }
      proposal_.weigh();
      for (std::size_t lane = 0; lane < lanes.count; ++lane) {
        visit(proposal_.scenario(begin, lane, defaults_of(lane)));
      }
    });
  }

 private:
  /// A band in each scenario of the vector.
  struct Bounds {
    using Values = std::array<double, width>;
    Values lowest, highest;  ///< of its names' chances
    Values rate, gap;        ///< a name is a candidate with the chance 1 - exp(-rate); 1 / rate
    Values common, candidates = {};
  };

  /// Leaves a bit for each single in `defaulted_`. Two names share each counter.
  void draw_singles(std::uint64_t first) {
    const std::size_t count = model_.singles.size(), twists = model_.proposal.twists.size();
    const Bits number = count_from(first);
    for (std::size_t begin = 0; begin < count; begin += 64) {
      // Short loops overlap their iterations.
      const std::size_t size = std::min<std::size_t>(64, count - begin);
      Real uniforms[64], chances[64];
      for (std::size_t i = 0; i < size; i += 2) {
        const BitsPair bits = random_bits(single_seed_, number, begin + i);
        uniforms[i] = to_uniform(bits[0]), uniforms[i + 1] = to_uniform(bits[1]);
      }
      for (std::size_t i = 0; i < size; ++i) {
        const std::size_t name = model_.singles[begin + i];
        const Real threshold = model_.frailty ? normal_of(model_.totals[name] * proposal_.frailty())
                                              : Real(model_.thresholds[name]);
        chances[i] = threshold - project(factors_.row(name), proposal_.factors());
      }
      for (std::size_t i = 0; i < size; ++i) {
        chances[i] = chance_below(chances[i], inverse_own_[begin + i]);
      }
      Real word = 0.0;
      for (std::size_t i = 0; i < size; ++i) {
        const double* odds = model_.single_odds.data() + (begin + i) * twists;
        const Mask defaults = proposal_.draw_default(chances[i], odds, uniforms[i]);
        word = select(defaults, word | as_real(Bits(std::uint64_t{1} << i)), word);
      }
      defaulted_[begin / 64] = to_array(as_bits(word));
    }
  }

  void bound_bands() {
    if (bounds_.empty()) return;
    const Real* z = proposal_.factors();
    Real length = 0.0;
    for (std::size_t k = 0; k < factors_.factors; ++k) length = fma(z[k], z[k], length);
    length = sqrt(length);
    for (std::size_t b = 0; b < bounds_.size(); ++b) {
      const auto& band = model_.bands[b];
      const Real common = project(band.loadings, z), slack = band.radius * length;
      const Real highest = chance_below(band.highest - common + slack, 1.0);
      const Real odds = highest * proposal_.odds_in_force(band.odds.data()) / (1 - highest);
      const Real rate = log1p(min(odds, Real(1e300)));
      const Real lowest = chance_below(band.lowest - common - slack, 1.0);
      bounds_[b] = {to_array(lowest), to_array(highest), to_array(rate), to_array(1 / rate),
                    to_array(common)};
    }
  }

  void list_defaults(std::uint64_t scenario, std::size_t lane) {
    found_[lane] = 0;
    if (!bounds_.empty() || detail_ == joint::Detail::time) {
      for (std::size_t k = 0; k < common_.size(); ++k)
        common_[k] = proposal_.factors()[k].get(lane);
    }
    for (std::size_t word = 0; word < defaulted_.size(); ++word) {
      make_room(defaults_[lane], found_[lane] + 64);
      for (std::uint64_t bits = defaulted_[word][lane]; bits != 0; bits &= bits - 1) {
        defaults_[lane][found_[lane]++] = {model_.singles[64 * word + std::countr_zero(bits)], 0};
      }
    }
    if (!bounds_.empty()) skip_through_bands(scenario, lane);
    if (detail_ == joint::Detail::time) draw_times(scenario, lane);
  }

  std::span<Default> defaults_of(std::size_t lane) {
    return {defaults_[lane].data(), found_[lane]};
  }

  /// What is left of an exponential at the end of a band carries over to the next.
  void skip_through_bands(std::uint64_t scenario, std::size_t lane) {
    candidates_.restart(scenario);
    CandidateDraws::Pair draw = candidates_.next();
    for (std::size_t b = 0; b < bounds_.size(); ++b) {
      Bounds& bounds = bounds_[b];
      const double rate = bounds.rate[lane], gap = bounds.gap[lane];
      const double lowest = bounds.lowest[lane], highest = bounds.highest[lane];
      const std::uint32_t* member = &model_.members[model_.bands[b].begin];
      auto left = std::int64_t(model_.bands[b].size);
      make_room(defaults_[lane], found_[lane] + left);
      Default* next = &defaults_[lane][found_[lane]];
      std::int64_t candidates = 0;
      for (double skip; (skip = draw.exponential * gap) < double(left); ++candidates) {
        left -= std::int64_t(skip) + 1;
        member += std::int64_t(skip) + 1;
        const double level = draw.uniform * highest;
        *next = {member[-1], 0};
        next += level < lowest || level < chance_of(member - 1, b, lane);
        draw = candidates_.next();
      }
      draw.exponential = std::max(draw.exponential - rate * double(left), 1e-300);
      bounds.candidates[lane] = double(candidates);
      found_[lane] = next - defaults_[lane].data();
    }
  }

  double common_part(std::size_t name) const {
    const auto row = factors_.row(name);
    return std::inner_product(row.begin(), row.end(), common_.begin(), 0.0);
  }

  [[gnu::noinline]] double chance_of(const std::uint32_t* member, std::size_t b,
                                     std::size_t lane) const {
    // Where a band's loadings are equal, the name's own need not be fetched from memory.
    const double common = model_.bands[b].radius == 0
                              ? bounds_[b].common[lane]
                              : common_part(*member) / factors_.own[*member];
    return normal_chance(model_.member_thresholds[member - model_.members.data()] - common);
  }

  /// Given that it defaults, a name's own normal has the model's law whatever the twist.
  void draw_times(std::uint64_t scenario, std::size_t lane) {
    const double frailty = proposal_.frailty().get(lane);
    const std::span<Default> defaults = defaults_of(lane);
    for_each_vector(defaults.size(), [&](Lanes lanes) {
      std::array<std::uint64_t, width> names;
      std::array<double, width> parts;
      for (std::size_t i = 0; i < width; ++i) {
        names[i] = defaults[lanes.first + std::min(i, lanes.count - 1)].name;
        parts[i] = common_part(names[i]);
      }
      const Bits name = load(names.data());
      const Real threshold = model_.frailty
                                 ? normal_of(frailty * gather(model_.totals.data(), name))
                                 : gather(model_.thresholds.data(), name);
      const Real normal =
          normal_below(threshold, load(parts.data()), gather(factors_.own.data(), name),
                       to_uniform(random_bits(time_seed_, scenario, name)[0]));
      const auto hazards = to_array(exponential_of(normal) / frailty);
      for (std::size_t i = 0; i < lanes.count; ++i) {
        defaults[lanes.first + i].time = model_.hazards.time_at(names[i], hazards[i]);
      }
    });
  }

  const TwistedCopula& model_;
  const joint::FactorModel& factors_;
  joint::Detail detail_;
  Seed single_seed_, time_seed_;
  ProposalDraws proposal_;
  CandidateDraws candidates_;
  std::vector<double> inverse_own_;  ///< by single

  std::vector<Bounds> bounds_;
  std::vector<std::array<std::uint64_t, width>> defaulted_;
  std::vector<double> common_;  ///< the factors of the scenario in hand
  std::array<std::vector<Default>, width> defaults_;
  std::array<std::size_t, width> found_{};  ///< counted apart, as `push_back` is a tenth slower
};

}  // namespace

template <Isa>
ScenarioSource::Worker TwistedCopula::worker(Seed seed, joint::Detail detail) const {
  return VectorSimulator(*this, seed, detail);
}

template ScenarioSource::Worker TwistedCopula::worker<target>(Seed, joint::Detail) const;

}  // namespace firstpassage::credit
