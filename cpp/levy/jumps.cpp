#include "levy/jumps.hpp"

#include "math/roots.hpp"

namespace firstpassage::levy {
namespace {

/// A density that touches zero may be negative by this share of its terms, from rounding.
constexpr double density_rounding = 1e-13;
/// Inverting the cdf of a jump costs about as much as so many trials of rejection. It also ends a
/// draw that the second number of trials has not.
constexpr double inversion_trials = 12;
constexpr int max_trials = 100;

/// The sum of coefficient * exp(-rate * y), with ascending rates.
struct ExponentialSum {
  struct Term {
    double coefficient, rate;
  };
  std::vector<Term> terms;

  /// The value, and the sum of its terms' sizes, both divided by the slowest exponential.
  std::pair<double, double> scaled(double y) const {
    double value = 0, size = 0;
    for (const auto& [coefficient, rate] : terms) {
      const double term = coefficient * std::exp((terms.front().rate - rate) * y);
      value += term;
      size += std::abs(term);
    }
    return {value, size};
  }

  /// A point beyond which the slowest term outweighs the others.
  double horizon() const {
    if (terms.size() < 2) return 0;
    return std::log(2 * scaled(0).second / std::abs(terms[0].coefficient)) /
           (terms[1].rate - terms[0].rate);
  }

  /// The turning points of the scaled value. Its derivative has one term fewer, and is monotone
  /// between its own turning points, so recursion brackets them all.
  std::vector<double> turning_points() const {
    if (terms.size() < 3) return {};
    ExponentialSum slope{{terms.begin() + 1, terms.end()}};
    for (auto& [coefficient, rate] : slope.terms) {
      coefficient *= (rate - terms.front().rate) / (terms.back().rate - terms.front().rate);
    }
    std::erase_if(slope.terms, [](const Term& term) { return term.coefficient == 0; });
    std::vector<double> cuts = slope.turning_points(), zeros;
    cuts.push_back(std::max(slope.horizon(), cuts.empty() ? 0 : cuts.back()));
    const auto value = [&](double y) { return slope.scaled(y).first; };
    double low = 0;
    for (const double high : cuts) {
      if (low < high && (value(low) < 0) != (value(high) < 0)) {
        zeros.push_back(find_root(value, low, high, "a turning point of the jump density"));
      }
      low = high;
    }
    return zeros;
  }
};

}  // namespace

std::optional<double> find_negative_density(std::span<const double> weights,
                                            std::span<const double> rates) {
  if (std::ranges::all_of(weights, [](double weight) { return weight >= 0; })) return {};
  std::vector<Pole> poles;
  for (std::size_t k = 0; k < weights.size(); ++k) poles.push_back({weights[k], rates[k]});
  const Exponent merged(0, 0, std::move(poles));
  ExponentialSum density;
  for (const auto& [weight, rate] : merged.poles()) density.terms.push_back({weight * rate, rate});

  std::vector<double> suspects = density.turning_points();
  suspects.insert(suspects.begin(), 0);
  suspects.push_back(density.horizon());
  for (const double y : suspects) {
    if (const auto [value, size] = density.scaled(y); value < -density_rounding * size) return y;
  }
  return {};
}

JumpSizes::JumpSizes(std::span<const Pole> poles) {
  for (const auto& [intensity, rate] : poles) {
    terms_.push_back({intensity, std::abs(rate)});
    intensity_ += intensity;
    positive_intensity_ += std::max(intensity, 0.0);
  }
  std::ranges::sort(terms_, {}, &Pole::rate);
}

double JumpSizes::draw(RandomStream& random) const {
  if (positive_intensity_ == intensity_) return draw_from_positive_terms(random);
  // Rejection takes positive_intensity / intensity trials on average.
  const int trials = positive_intensity_ < inversion_trials * intensity_ ? max_trials : 0;
  for (int trial = 0; trial < trials; ++trial) {
    const double size = draw_from_positive_terms(random);
    double density = 0, envelope = 0;
    for (const auto& [intensity, rate] : terms_) {
      const double term = intensity * rate * std::exp(-rate * size);
      density += term;
      envelope += std::max(term, 0.0);
    }
    if (random.uniform() * envelope <= density) return size;
  }
  return draw_by_inversion(random);
}

double JumpSizes::draw_from_positive_terms(RandomStream& random) const {
  double rate = terms_.front().rate;
  double rest = terms_.size() > 1 ? random.uniform() * positive_intensity_ : 0;
  for (auto term = terms_.begin(); term != terms_.end() && rest > 0; ++term) {
    if (term->intensity < 0) continue;
    rate = term->rate;
    rest -= term->intensity;
  }
  return random.exponential() / rate;
}

double JumpSizes::draw_by_inversion(RandomStream& random) const {
  const double tail = random.uniform() * intensity_;
  const auto excess = [&](double size) {
    double sum = 0;
    for (const auto& [intensity, rate] : terms_) sum += intensity * std::exp(-rate * size);
    return sum - tail;
  };
  if (excess(0) <= 0) return 0;
  const double beyond = std::log(2 * positive_intensity_ / tail) / terms_.front().rate;
  return find_root(excess, 0.0, beyond, "the size of a jump");
}

}  // namespace firstpassage::levy
