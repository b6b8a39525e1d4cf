#include "credit/portfolio/importance/passage.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "credit/portfolio/importance/simd_proposal.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using namespace simd;

class ShiftedSimulator {
 public:
  ShiftedSimulator(const ShiftedPassage& model, Seed seed, joint::Detail detail)
      : names_(model.bridge.names()),
        factors_(model.bridge.factors->factors),
        block_(model.bridge.block()),
        proposal_(model.proposal, seed),
        fill_(model.bridge.worker_given<target>(model.profile, seed.derive("shifted"), detail)),
        given_(block_ * factors_),
        paces_(model.proposal.frailty ? block_ : 0, 1.0),
        rows_(block_ * names_),
        scenarios_(block_),
        room_(names_) {}

  void operator()(std::uint64_t first, std::size_t count, const ScenarioSource::Visitor& visit) {
    for (std::size_t done = 0; done < count; done += block_) {
      const std::size_t size = std::min(block_, count - done);
      for (std::size_t slot = 0; slot < size; slot += width) {
        proposal_.begin(first + done + slot);
        proposal_.weigh();
        if (!paces_.empty()) proposal_.frailty().store_unaligned(&paces_[slot]);
        for (std::size_t k = 0; k < factors_; ++k) {
          proposal_.factors()[k].store_unaligned(&given_[k * block_ + slot]);
        }
        for (std::size_t lane = 0; lane < width; ++lane) {
          scenarios_[slot + lane] = proposal_.scenario(first + done + slot, lane, {});
        }
      }
      fill_(first + done, given_, paces_, std::span(rows_).first(size * names_));
      for (std::size_t slot = 0; slot < size; ++slot) {
        scenarios_[slot].defaults = list_defaults({&rows_[slot * names_], names_}, room_);
        visit(scenarios_[slot]);
      }
    }
  }

 private:
  std::size_t names_, factors_, block_;
  ProposalDraws proposal_;
  joint::Bridge::WorkerGiven fill_;
  std::vector<double> given_, paces_, rows_;
  std::vector<Scenario> scenarios_;
  std::vector<Default> room_;
};

/// The normal of the same rank as a Gamma(2, 1) start.
Real start_to_normal(Real start) {
  // start - log(1 + start) cancels for a small start, where its series takes over.
  static constexpr std::array series{1.0 / 2, -1.0 / 3, 1.0 / 4, -1.0 / 5, 1.0 / 6, -1.0 / 7};
  constexpr double small = 0.01;
  return normal_of(
      select(start < small, start * start * polynomial(start, series), start - log1p(start)));
}

class TwistedSimulator {
 public:
  TwistedSimulator(const TwistedPassage& model, Seed seed, joint::Detail detail)
      : model_(model),
        factors_(*model.factors),
        pieces_(model.clocks.pieces()),
        detail_(detail),
        own_seed_(seed.derive("twisted name")),
        factor_seed_(seed.derive("twisted factor")),
        proposal_(model.proposal, seed),
        common_((4 * pieces_ + 1) * factors_.factors),
        path_(pieces_ + 1, 0.0),
        crossing_(pieces_),
        falls_(pieces_) {}

  void operator()(std::uint64_t first, std::size_t count, const ScenarioSource::Visitor& visit) {
    for_each_vector(count, [&](Lanes lanes) {
      const std::uint64_t begin = first + lanes.first;
      proposal_.begin(begin);
      root_pace_ = sqrt(proposal_.frailty());
      draw_factors(count_from(begin));
      for (auto& defaults : defaults_) defaults.clear();
      for (std::size_t name = 0; name < factors_.names; ++name) {
        if (name % 256 == 255) check_interrupt();
        draw_name(counter_index(count_from(begin), name), name);
      }
      proposal_.weigh();
      for (std::size_t lane = 0; lane < lanes.count; ++lane) {
        visit(proposal_.scenario(begin, lane, defaults_[lane]));
      }
    });
  }

 private:
  /// What each of a piece's four normals decides.
  enum Use { move, crossing, time, other_time };

  /// The factors' normals. Those of the start come first.
  Real* common(std::size_t piece, Use use) {
    return common_.data() + (1 + 4 * piece + use) * factors_.factors;
  }

  void draw_factors(Bits number) {
    for (std::size_t k = 0; k < factors_.factors; ++k) {
      const Bits index = counter_index(number, k);
      const auto draw_pair = [&](std::size_t position, std::size_t piece, Use one, Use other) {
        const RealPair pair = normal_pair(factor_seed_, index, position);
        common(piece, one)[k] = pair[0], common(piece, other)[k] = pair[1];
      };
      common_[k] = normal_pair(factor_seed_, index, 0)[0];
      Real missing = proposal_.factors()[k] - model_.profile[0] * common_[k];
      for (std::size_t piece = 0; piece < pieces_; ++piece) {
        draw_pair(2 * piece + 1, piece, move, crossing);
        if (detail_ == joint::Detail::time) draw_pair(2 * piece + 2, piece, time, other_time);
        missing -= model_.profile[piece + 1] * common(piece, move)[k];
      }
      common_[k] += model_.profile[0] * missing;
      for (std::size_t piece = 0; piece < pieces_; ++piece) {
        common(piece, move)[k] += model_.profile[piece + 1] * missing;
      }
    }
  }

  /// Leaves how far the name has fallen at each edge in `path_`, and the most in each piece in
  /// `falls_`. Returns the most of all.
  Real draw_path(Bits index, std::size_t name) {
    const auto loadings = factors_.row(name);
    const Real own = factors_.own[name];
    own_.draw(own_seed_, pieces_ * width,
              [=](std::size_t slot) { return BitsPair{index, slot / width + 2}; });
    for (std::size_t piece = 0; piece < pieces_; ++piece) {
      const auto normal = [&](Use use) {
        return fma(own, own_.normal(use, piece * width), project(loadings, common(piece, use)));
      };
      const double advance = model_.clocks.advance(piece, name);
      path_[piece + 1] = path_[piece] + advance * proposal_.frailty() -
                         std::sqrt(advance) * root_pace_ * normal(move);
      crossing_[piece] = normal(crossing);
    }
    for (Real& value : crossing_) value = normal_cdf(value);
    // A bridge from a to b passes m with the chance exp(-2 (m - a) (m - b) / advance).
    Real deepest = 0.0;
    for (std::size_t piece = 0; piece < pieces_; ++piece) {
      const Real from = path_[piece], to = path_[piece + 1];
      const Real spread = model_.clocks.advance(piece, name) * proposal_.frailty() *
                          chi_squared_two(crossing_[piece]);
      falls_[piece] = 0.5 * (from + to + sqrt(max(fma(to - from, to - from, spread), Real(0.0))));
      deepest = max(deepest, falls_[piece]);
    }
    return deepest;
  }

  void draw_name(Bits index, std::size_t name) {
    const Real deepest = draw_path(index, name), threshold = start_to_normal(deepest);
    const Real start = project(factors_.row(name), common_.data());
    const double own = factors_.own[name];
    const Real chance = chance_below(threshold - start, inverse_of_own(own));
    const BitsPair bits = random_bits(own_seed_, index, 0);
    const Mask defaults = proposal_.draw_default(
        select(deepest > 0.0, chance, Real(0.0)),
        model_.odds.data() + name * model_.proposal.twists.size(), to_uniform(bits[0]));
    if (none(defaults)) return;
    std::array<double, width> times{};
    if (detail_ == joint::Detail::time) {
      const Real normal = normal_below(threshold, start, own, to_uniform(bits[1]));
      const Real distance = min(gamma_start(exponential_of(normal)), deepest);
      times = crossing_times(index, name, distance, defaults);
    }
    for_each_lane(defaults, [&](int lane) { defaults_[lane].push_back({name, times[lane]}); });
  }

  /// When the path in hand first falls by `distance`.
  std::array<double, width> crossing_times(Bits index, std::size_t name, Real distance,
                                           Mask defaults) {
    Real piece_found = 0.0, from = 1.0, to = 1.0, normal = 0.0, other = 0.0;
    Mask waiting = defaults;
    for (std::size_t piece = 0; piece < pieces_ && any(waiting); ++piece) {
      const double advance = model_.clocks.advance(piece, name);
      const Mask here = waiting & (falls_[piece] >= distance);
      if (advance == 0 || none(here)) continue;
      waiting = waiting & !here;
      const Real scale = 1 / (std::sqrt(advance) * root_pace_);
      piece_found = select(here, Real(double(piece)), piece_found);
      from = select(here, max((distance - path_[piece]) * scale, Real(1e-100)), from);
      to = select(here, (distance - path_[piece + 1]) * scale, to);
      normal = select(here, project(factors_.row(name), common(piece, time)), normal);
      other = select(here, project(factors_.row(name), common(piece, other_time)), other);
    }
    const RealPair own = normal_pair(own_seed_, index, 1);
    const Real share = factors_.own[name];
    const auto pieces = to_array(piece_found);
    auto times = to_array(brownian::draw_bridge_crossing(from, to, fma(share, own[0], normal),
                                                         normal_cdf(fma(share, own[1], other))));
    for_each_lane(defaults, [&](int lane) {
      times[lane] = model_.clocks.time_within(name, std::size_t(pieces[lane]), times[lane]);
    });
    return times;
  }

  const TwistedPassage& model_;
  const joint::FactorModel& factors_;
  std::size_t pieces_;
  joint::Detail detail_;
  Seed own_seed_, factor_seed_;
  ProposalDraws proposal_;
  Real root_pace_ = 1.0;  ///< the root of the frailty, which speeds up every clock
  NormalPairs own_;
  std::vector<Real> common_, path_, crossing_, falls_;
  std::array<std::vector<Default>, width> defaults_;
};

}  // namespace

template <Isa>
ScenarioSource::Worker ShiftedPassage::worker(Seed seed, joint::Detail detail) const {
  return ShiftedSimulator(*this, seed, detail);
}

template <Isa>
ScenarioSource::Worker TwistedPassage::worker(Seed seed, joint::Detail detail) const {
  return TwistedSimulator(*this, seed, detail);
}

template ScenarioSource::Worker ShiftedPassage::worker<target>(Seed, joint::Detail) const;
template ScenarioSource::Worker TwistedPassage::worker<target>(Seed, joint::Detail) const;

}  // namespace firstpassage::credit
