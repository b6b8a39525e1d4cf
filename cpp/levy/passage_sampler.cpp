#include "levy/passage_sampler.hpp"

#include "brownian/inverse_gaussian.hpp"

namespace firstpassage::levy {
namespace {

/// A path that expects more jumps than this is long. They cost about as much as the first quantile
/// of a table, so that a parameter set with a single draw loses nothing.
constexpr double long_path = 400;
/// The head start of a long path, in expected jumps. It is none if the typical time exceeds so many
/// head starts, as few paths would then arrive within it.
constexpr double head_start_jumps = 16, most_head_starts = 4;
/// The rare short path that makes this many jumps is finished by a quantile from where it is.
constexpr std::uint64_t max_jumps = 20'000;

}  // namespace

PassageSampler::PassageSampler(UpwardPassage& passage)
    : passage_(passage),
      tilt_(passage.may_miss() ? RealRoots(passage.exponent(), 0).first() : Point{}),
      tilted_(passage.exponent().tilted(tilt_)),
      walker_(tilted_) {}

double PassageSampler::draw(RandomStream random) {
  const Exponent& psi = passage_.exponent();
  const double level = passage_.level();
  if (level == 0) return 0;
  if (psi.rising_count() == 0) return infinity;
  if (!plan_ || plan_->level != level) plan_ = plan_for(level);
  if (plan_->is_long) return draw_long(random);

  // The path is kept if tilt * overshoot stays below this.
  const double allowance = random.exponential() - tilt_.value().real() * level;
  if (allowance < 0) return infinity;
  if (!psi.poles().empty()) return draw_short(allowance, random);
  if (psi.sigma() == 0) return passage_.atom_time();
  const double normal = random.normal(), uniform = random.uniform();
  return brownian::draw_passage_time(level / psi.sigma(), std::abs(psi.drift()) / psi.sigma(),
                                     normal, uniform);
}

auto PassageSampler::plan_for(double level) const -> Plan {
  if (tilted_.poles().empty()) return {level, false};
  // By Wald's identity a path takes (level + overshoot) / mean. Bounds on the overshoot mostly
  // settle the matter without its roots. Only the paths that may be kept are simulated.
  const double jumps_per_rise =
      std::exp(-tilt_.value().real() * level) * tilted_.intensity() / std::abs(tilted_.mean());
  const auto up = tilted_.up_poles();
  const double most_overshoot = up.empty() ? 0 : double(up.size()) / up.front().rate;
  if (!(jumps_per_rise * (level + most_overshoot) > long_path)) return {level, false};
  if (jumps_per_rise * level <= long_path &&
      jumps_per_rise * tilted_.mean() * passage_mean(tilted_, level) <= long_path) {
    return {level, false};
  }
  const double head_start = head_start_jumps / passage_.exponent().intensity();
  return {level, true, passage_.typical_time() < most_head_starts * head_start ? head_start : 0};
}

double PassageSampler::draw_short(double allowance, RandomStream& random) {
  const double level = passage_.level(), tilt = tilt_.value().real();
  Walker::State state{0, 0};
  walker_.advance(state, infinity, level, max_jumps, random);
  const double remaining = level - state.position;
  if (remaining <= 0) return allowance >= -tilt * remaining ? state.time : infinity;
  passage_.set_level(remaining);
  const double rest = passage_(Quantity::ppf, std::exp(-allowance - tilt * remaining));
  passage_.set_level(level);
  return state.time + rest;
}

double PassageSampler::draw_long(RandomStream& random) {
  const Exponent& psi = passage_.exponent();
  Plan& plan = *plan_;
  const double atom = passage_.atom_time();
  if (plan.head_start > 0) {
    if (!plain_walker_) plain_walker_.emplace(psi);
    Walker::State state{0, 0};
    plain_walker_->advance(state, plan.head_start, plan.level, UINT64_MAX, random);
    if (state.position >= plan.level) return state.time;
  }
  if (!plan.survival) {
    plan.survival = passage_(Quantity::sf, plan.head_start);
    plan.miss = passage_(Quantity::sf, infinity);
    plan.after_atom = passage_(Quantity::sf, atom);
    plan.quantiles.emplace([this](double t) { return passage_.log_odds(t); },
                           std::max(passage_.typical_time(), plan.head_start));
  }
  const double above = *plan.survival * random.uniform();
  if (above <= plan.miss) return infinity;
  // The table's polynomials cannot follow the step of the cdf at an atom.
  const double excess = above - plan.after_atom;
  if (excess >= 0 && excess <= std::exp(-psi.intensity() * atom)) return atom;
  return plan.quantiles->quantile(1 - above, above);
}

}  // namespace firstpassage::levy
