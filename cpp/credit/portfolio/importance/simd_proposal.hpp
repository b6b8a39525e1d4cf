#pragma once

// One vector of scenarios from a Proposal. For *.simd.cpp files only.

#include <numeric>
#include <vector>

#include "credit/portfolio/importance/proposal.hpp"
#include "credit/portfolio/scenario_source.hpp"
#include "joint/sampling/simd_factors.hpp"
#include "joint/sampling/simd_ranks.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// Phi(margin / own), where a name may have no normal of its own.
FIRSTPASSAGE_INLINE Real chance_below(Real margin, Real inverse_own) {
  constexpr double certain = 40;  // Phi is 0 or 1 from here on
  return normal_cdf(clip(margin * inverse_own, Real(-certain), Real(certain)));
}

inline constexpr double no_own = 1e-100;  // stands in for an own part of 0
inline double inverse_of_own(double own) { return 1 / std::max(own, no_own); }

/// A name's normal, `common` + `own` times a normal of its own, given that it is below `threshold`.
inline Real normal_below(Real threshold, Real common, Real own, Real uniform) {
  const Real below = uniform * chance_below(threshold - common, 1 / max(own, Real(no_own)));
  return min(fma(own, normal_quantile(below, 1 - below), common), threshold);
}

/// Call `begin`, then draw the names' defaults through this object, then `weigh`.
class ProposalDraws {
 public:
  ProposalDraws(const credit::Proposal& proposal, Seed seed)
      : proposal_(proposal),
        twists_(proposal.twists.size()),
        seed_(seed.derive("proposal")),
        frailty_seed_(seed.derive("proposal frailty")),
        round_seed_(seed.derive("proposal round")),
        factors_(proposal.components[0].shift.size() + 1),
        ratios_(twists_) {
    double total = 0;
    for (const auto& [share, shift, twist, stratum] : proposal.components) {
      const double length =
          std::sqrt(std::inner_product(shift.begin(), shift.end(), shift.begin(), 0.0));
      // A component with no shift is stratified along the one that is drawn most.
      if (length > 0 && (main_ == 0 || share > proposal.components[main_].share))
        main_ = ends_.size();
      ends_.push_back(total += share);
      lengths_.push_back(length);
    }
  }

  /// Draws the components and the factors of scenarios first, first + 1, ...
  void begin(std::uint64_t first) {
    constexpr std::uint64_t strata = credit::Proposal::strata;
    constexpr std::uint64_t stride = 13;  // near strata / golden ratio^2: any run is well spread
    const Bits number = count_from(first);
    // Each round starts at a random stratum, so every single scenario has the mixture's law.
    const Bits start = random_bits(round_seed_, number >> std::countr_zero(strata), 0)[0];
    strata_ = to_array((multiply_low_halves(number, stride) + start) & Bits(strata - 1));
    const BitsPair bits = random_bits(seed_, number, 0);
    rounding_ = bits[1];

    std::array<double, width> place = to_array(to_uniform(bits[0])), twist;
    std::array<std::size_t, width> chosen;
    for (std::size_t lane = 0; lane < width; ++lane) {
      const double u = (double(strata_[lane]) + place[lane]) / strata;
      const std::size_t j = chosen[lane] =
          std::upper_bound(ends_.begin(), ends_.end() - 1, u) - ends_.begin();
      const auto& component = proposal_.components[j];
      place[lane] = std::clamp(1 - (ends_[j] - u) / component.share, epsilon, 1 - epsilon);
      twist[lane] = double(component.twist);
    }
    twist_ = load(twist.data());
    draw_factors(number, chosen, load(place.data()));
    if (proposal_.frailty) draw_frailty(number, chosen);
    std::ranges::fill(ratios_, Ratio{});
    pending_ = 0;
  }

  /// A vector for each factor.
  const Real* factors() const { return factors_.data(); }

  /// What multiplies all hazards: 1 if there is no frailty.
  Real frailty() const { return frailty_; }

  /// Of a name's `odds`, one for each twist, the one that each scenario is drawn with.
  FIRSTPASSAGE_INLINE Real odds_in_force(const double* odds) const {
    Real result = 1.0;
    for (std::size_t t = 0; t < twists_; ++t) {
      result = select(twist_ == double(t + 1), Real(odds[t]), result);
    }
    return result;
  }

  /// Whether a name defaults, whose chance in the model is `chance`.
  FIRSTPASSAGE_INLINE Mask draw_default(Real chance, const double* odds, Real uniform) {
    if (twists_ == 0) return uniform < chance;
    const Real raised = chance * odds_in_force(odds), rest = 1 - chance;
    const Mask defaults = uniform * (rest + raised) < raised;
    for (std::size_t t = 0; t < twists_; ++t) {
      ratios_[t].above *= select(defaults, Real(odds[t]), Real(1.0));
      ratios_[t].below *= fma(chance, Real(odds[t]), rest);
    }
    if (++pending_ == credit::Twist::safe_product) take_logarithms();
    return defaults;
  }

  /// Notes that of so many `trials`, drawn elsewhere with the odds in force, some came up.
  FIRSTPASSAGE_INLINE void note_trials(Real chance, const double* odds, double trials,
                                       Real successes) {
    for (std::size_t t = 0; t < twists_; ++t) {
      const Real factor = odds[t];
      ratios_[t].logarithm -= trials * log(fma(chance, factor, 1 - chance));
      if (any(successes > 0.0)) ratios_[t].logarithm += successes * std::log(odds[t]);
    }
  }

  void weigh() {
    take_logarithms();
    constexpr double largest_log_ratio = 300;  // the squares of the weights stay normal numbers
    Real density = 0.0;
    for (std::size_t j = 0; j < lengths_.size(); ++j) {
      const auto& component = proposal_.components[j];
      Real log_ratio = project(component.shift, factors()) - lengths_[j] * lengths_[j] / 2;
      if (component.twist > 0) log_ratio += ratios_[component.twist - 1].logarithm;
      Real share = component.share;
      if (const std::size_t s = component.frailty_stratum; proposal_.frailty) {
        share = select(frailty_stratum_ == double(s),
                       share / proposal_.frailty_strata[s].probability, Real(0.0));
      }
      density = fma(share, exp(min(log_ratio, Real(largest_log_ratio))), density);
    }
    // A weight is rounded at random to four binary digits, which keeps its mean and adds 0.2% to
    // its square. Scenarios can then be tallied in whole numbers, which add up in any order.
    const Bits dropped((std::uint64_t{1} << 49) - 1);
    weights_ = to_array(as_real((as_bits(1 / density) + (rounding_ & dropped)) & ~dropped));
  }

  credit::Scenario scenario(std::uint64_t first, std::size_t lane,
                            std::span<credit::Default> defaults) const {
    return {first + lane, defaults, weights_[lane], strata_[lane]};
  }

 private:
  /// A twist's part of r is exp(logarithm) above / below.
  struct Ratio {
    Real logarithm = 0.0, above = 1.0, below = 1.0;
  };

  void take_logarithms() {
    for (Ratio& ratio : ratios_) ratio = {ratio.logarithm + log(ratio.above / ratio.below)};
    pending_ = 0;
  }

  void draw_frailty(Bits number, const std::array<std::size_t, width>& chosen) {
    auto values = to_array(to_uniform(random_bits(frailty_seed_, number, 0)[0]));
    std::array<double, width> strata;
    for (std::size_t lane = 0; lane < width; ++lane) {
      const std::size_t s = proposal_.components[chosen[lane]].frailty_stratum;
      values[lane] = proposal_.frailty->value(proposal_.frailty_strata[s], values[lane]);
      strata[lane] = double(s);
    }
    frailty_ = load(values.data()), frailty_stratum_ = load(strata.data());
  }

  /// Normals about each scenario's shift, whose part along the shift has the rank `place`.
  void draw_factors(Bits number, const std::array<std::size_t, width>& chosen, Real place) {
    const std::size_t count = factors_.size() - 1;
    for (std::size_t k = 0; k < count; k += 2) {
      std::ranges::copy(normal_pair(seed_, number, k + 1), &factors_[k]);
    }
    if (main_ == 0) return;
    std::array<const double*, width> axes;
    std::array<double, width> scale, length;
    for (std::size_t lane = 0; lane < width; ++lane) {
      const std::size_t j = lengths_[chosen[lane]] > 0 ? chosen[lane] : main_;
      axes[lane] = proposal_.components[j].shift.data();
      scale[lane] = 1 / lengths_[j];
      length[lane] = lengths_[chosen[lane]];
    }
    const auto axis = [&](std::size_t k) {
      std::array<double, width> entries;
      for (std::size_t lane = 0; lane < width; ++lane) entries[lane] = axes[lane][k] * scale[lane];
      return load(entries.data());
    };
    Real move = load(length.data()) + normal_quantile(place, 1 - place);
    for (std::size_t k = 0; k < count; ++k) move -= axis(k) * factors_[k];
    for (std::size_t k = 0; k < count; ++k) factors_[k] = fma(move, axis(k), factors_[k]);
  }

  const credit::Proposal& proposal_;
  std::size_t twists_, main_ = 0;
  Seed seed_, frailty_seed_, round_seed_;
  std::vector<double> ends_, lengths_;  ///< by component: the shares so far, and |shift|

  std::vector<Real> factors_;  ///< with room for the spare half of a pair
  std::vector<Ratio> ratios_;
  int pending_ = 0;
  Real twist_ = 0.0, frailty_ = 1.0, frailty_stratum_ = 0.0;
  Bits rounding_ = 0;
  std::array<std::uint64_t, width> strata_{};
  std::array<double, width> weights_{};
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
