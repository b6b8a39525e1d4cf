#include "credit/portfolio/book_frailty.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "laws/gamma_mixture.hpp"
#include "math/special.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

using Component = inverse::Frailty::Component;

constexpr double last_hazard = 50;  // one scenario in 5e21 would see a name live past it

// Samplers need the squares of U and of a baseline as doubles. Below its least value, U gives no
// name a chance of default above 1e-26.
constexpr double least_value = 1e-200, largest_log_baseline = 400;

}  // namespace

BookFrailty::BookFrailty(const inverse::Frailty& law) : law_(law.with_unit_mean()), below_{0} {
  for (const Component& component : law_.components()) {
    below_.push_back(below_.back() + component.weight);
  }
}

joint::Clocks BookFrailty::baselines(joint::Clocks clocks, double decay_rate) const {
  const std::size_t names = clocks.names();
  joint::Clocks result{clocks.edges, std::vector<double>(clocks.advances.size()), {}};
  for (std::size_t name = 0; name < names; ++name) {
    check_interrupt();
    double hazard = 0, before = 0;
    for (std::size_t piece = 0; piece < clocks.pieces(); ++piece) {
      hazard = std::min(hazard + decay_rate * clocks.advance(piece, name), last_hazard);
      const double log_baseline = law_.log_baseline(hazard);
      if (!(log_baseline <= largest_log_baseline)) {
        throw InputError(message(
            "the frailty is too often near 0 to simulate the name at position ", name,
            ": to match its curve, its hazard would have to be scaled by more than 1e170. Use a "
            "larger shape, or method=\"exact\""));
      }
      const double reading = std::max(std::exp(log_baseline) / decay_rate, before);
      result.advances[piece * names + name] = reading - before;
      before = reading;
    }
  }
  result.inverse = [law = law_, decay_rate,
                    marginal = std::make_shared<const joint::Clocks>(std::move(clocks))](
                       std::size_t name, double reading) {
    return marginal->time_at(name,
                             law.averaged_hazard(std::log(decay_rate * reading)) / decay_rate);
  };
  return result;
}

const Component& BookFrailty::pick(std::size_t begin, std::size_t end, double uniform) const {
  const double level = std::lerp(below_[begin], below_[end], uniform);
  const auto after = std::upper_bound(below_.begin() + begin + 1, below_.begin() + end, level);
  return law_.components()[after - below_.begin() - 1];
}

void BookFrailty::draw(Seed seed, std::uint64_t first, std::span<double> out) const {
  const Seed own = seed.derive("book frailty");
  for (std::size_t i = 0; i < out.size(); ++i) {
    RandomStream random(own, first + i);
    const auto& [weight, mean, shape] = pick(0, law_.components().size(), random.uniform());
    const double relative = shape < infinity ? draw_gamma(shape, random) / shape : 1;
    out[i] = std::max(mean * relative, least_value);
  }
}

std::vector<BookFrailty::Stratum> BookFrailty::strata() const {
  constexpr std::size_t most_groups = 32;                  // of states
  constexpr double tail_ratio = 3, thinnest_tail = 1e-10;  // between the ranges of a gamma law
  const auto& components = law_.components();
  const std::size_t group = (components.size() + most_groups - 1) / most_groups;
  std::vector<Stratum> strata;
  for (std::size_t k = 0; k < components.size();) {
    if (const double weight = components[k].weight; components[k].shape < infinity) {
      for (double most = 1; most > 0;) {
        const double least = weight * most > thinnest_tail ? most / tail_ratio : 0;
        strata.push_back({k, k + 1, least, most, weight * (most - least)});
        most = least;
      }
      ++k;
      continue;
    }
    Stratum states{k, k, 0, 1, 0};
    const std::size_t end = std::min(k + group, components.size());
    for (; k < end && components[k].shape == infinity; ++k)
      states.probability += components[states.end++].weight;
    strata.push_back(states);
  }
  return strata;
}

double BookFrailty::value(const Stratum& stratum, double uniform) const {
  const auto& [weight, mean, shape] = pick(stratum.begin, stratum.end, uniform);
  if (shape == infinity) return std::max(mean, least_value);
  const double tail = std::lerp(stratum.most_tail, stratum.least_tail, uniform);
  return std::max(mean * (gamma_q_inverse(shape, tail) / shape), least_value);
}

}  // namespace firstpassage::credit
