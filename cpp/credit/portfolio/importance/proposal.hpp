#pragma once

// The law that importance sampling draws scenarios from.
//
// Given the common factors z, names default independently, name i with a chance p_i. A component of
// the proposal moves the mean of z to a shift m, and multiplies each name's odds of default by f_i
// (Glasserman and Li, "Importance sampling for portfolio credit risk", 2005). Its density over the
// model's is
//
//     r = exp(m . z - |m|^2 / 2)  prod_i (f_i if i defaults, else 1) / (1 - p_i + p_i f_i).
//
// The proposal is a mixture, so a scenario has the weight 1 / sum_j share_j r_j, whichever
// component drew it. The first component is the model itself, which bounds the weights.
//
// Under a frailty a component also keeps to one of its strata. Its r is then 0 outside, and is
// divided by the stratum's probability inside. Every stratum has a component that is the model.

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "credit/portfolio/book_frailty.hpp"

namespace firstpassage::credit {

/// The odds of a name that loses c are multiplied by exp(slope c), up to a ceiling.
struct Twist {
  static constexpr double largest_exponent = 40;
  static constexpr int safe_product = 16;  ///< so many such factors cannot overflow

  double slope = 0;
  /// -log of the chance of the loss that is aimed at. No default makes that loss more than certain,
  /// so past this a larger name gains only in proportion to its size. Otherwise one large and safe
  /// name would default in every scenario.
  double ceiling = 0;

  double exponent(double loss) const {
    const double size = std::abs(slope * loss);
    const double capped = size <= ceiling ? size : std::min(size, ceiling + std::log1p(size));
    return std::copysign(std::min(capped, largest_exponent), slope * loss);
  }
};

struct Proposal {
  /// One uniform picks a scenario's component and its place along that component's shift. Its range
  /// is cut into this many strata.
  static constexpr std::size_t strata = 32;

  struct Component {
    double share;
    std::vector<double> shift;
    std::size_t twist;  ///< 0 for none, and else one more than its place in `twists`
    std::size_t frailty_stratum = 0;
  };

  std::vector<Component> components;
  std::vector<Twist> twists = {};
  /// The largest variance that a twist gives to log r. Leaving the twists out costs about its
  /// exponential in variance.
  double twist_strength = 0;
  std::shared_ptr<const BookFrailty> frailty = nullptr;
  std::vector<BookFrailty::Stratum> frailty_strata = {};

  /// The same shifts alone.
  Proposal without_twists() const {
    Proposal result{{}, {}, 0, frailty, frailty_strata};
    for (Component component : components) {
      component.twist = 0;
      const auto same = std::ranges::find_if(result.components, [&](const Component& other) {
        return other.shift == component.shift && other.frailty_stratum == component.frailty_stratum;
      });
      if (same == result.components.end()) {
        result.components.push_back(component);
      } else {
        same->share += component.share;
      }
    }
    return result;
  }

  /// Appends what each twist multiplies the odds of a name by.
  void append_odds(double loss, std::vector<double>& odds) const {
    for (const Twist& twist : twists) odds.push_back(std::exp(twist.exponent(loss)));
  }
};

}  // namespace firstpassage::credit
