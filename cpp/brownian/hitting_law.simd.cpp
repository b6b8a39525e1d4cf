#include "brownian/hitting_law.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "brownian/simd_hitting.hpp"
#include "brownian/simd_quantile.hpp"

namespace firstpassage::brownian {
namespace {

using namespace simd;

/// Calls `body(passage, lanes)` for each vector of cases.
template <class Body>
FIRSTPASSAGE_INLINE void for_each_passage(const Passages& passages, std::span<const Case> cases,
                                          Body body) {
  if (cases.empty()) return;
  const bool varies = passages.gap.size() > 1;
  Passage passage(passages.gap[0], passages.drift[0], passages.sigma[0]);
  for_each_vector(cases.size(), [&](Lanes lanes) __attribute__((always_inline)) {
    if (varies) {
      const Bits which = lanes.load(cases.data());
      passage = {gather(passages.gap.data(), which), gather(passages.drift.data(), which),
                 gather(passages.sigma.data(), which)};
    }
    body(passage, lanes);
  });
}

/// The value where the time is not positive and finite, or the start is on the barrier.
[[gnu::noinline]] Real edge_value(Passage passage, Quantity quantity, Real t) {
  const Mask done = passage.at_barrier() & (t >= 0.0), late = t == infinity;
  const auto choose = [&](Real before, Real when_done, Real at_infinity) {
    return select(isnan(t), t, select(done, when_done, select(late, at_infinity, before)));
  };
  const Real hit = passage.hit(), miss = passage.miss();
  switch (quantity) {
    case Quantity::pdf:
      return choose(0.0, 0.0, 0.0);
    case Quantity::logpdf:
      return choose(-infinity, -infinity, -infinity);
    case Quantity::cdf:
      return choose(0.0, 1.0, hit);
    case Quantity::logcdf:
      return choose(-infinity, 0.0, passage.log_hit());
    case Quantity::sf:
      return choose(1.0, 0.0, miss);
    case Quantity::logsf:
      return choose(0.0, -infinity, select(hit < 0.5, log1p(-hit), log(miss)));
    default:
      const Real limit = 0.5 * passage.speed() * passage.speed();
      return choose(0.0, infinity, select(miss > 0.0, Real(0.0), limit));
  }
}

template <Real (Passage::*function)(Instant) const>
[[gnu::flatten]] void evaluate_at_times(const Passages& passages, Quantity quantity,
                                        std::span<const Case> cases, const double* times,
                                        double* out) {
  const auto instant_from = [&](std::size_t first) __attribute__((always_inline)) {
    const Lanes lanes{first, std::min(width, cases.size() - first)};
    const std::span<const double> sigmas = passages.sigma;
    return Instant::at(lanes.load(times), sigmas.size() > 1
                                              ? gather(sigmas.data(), lanes.load(cases.data()))
                                              : Real(sigmas[0]));
  };
  if (cases.empty()) return;
  Instant next = instant_from(0);
  const auto evaluate = [&](const Passage& passage, Lanes lanes) __attribute__((always_inline)) {
    const Instant now = next;
    // One vector ahead, as all the rest would wait for this root and division.
    if (lanes.first + width < cases.size()) next = instant_from(lanes.first + width);
    const Mask regular = (now.time > 0.0) & (now.time < infinity) & !passage.at_barrier();
    Real value = (passage.*function)(now);
    if (!all(regular)) value = select(regular, value, edge_value(passage, quantity, now.time));
    lanes.store(out, value);
  };
  for_each_passage(passages, cases, evaluate);
}

constexpr std::size_t searches_at_once = 16;

/// For up to `searches_at_once` vectors.
void find_quantiles(const Passages& passages, bool from_below, std::span<const Case> cases,
                    const double* levels, double* out) {
  std::array<QuantileSearch, searches_at_once> searches;
  std::array<Mask, searches_at_once> searched;
  std::size_t count = 0;
  for_each_passage(passages, cases, [&](const Passage& passage, Lanes lanes) {
    const Real q = lanes.load(levels), hit = passage.hit();
    const Real below = from_below ? q : 1 - q, above = from_below ? 1 - q : q;
    // The tails given a hit. The upper one is formed from whichever pair of numbers is small.
    Real lower_tail = below, upper_tail = select(below < 0.5, hit - below, above - passage.miss());
    if (any(hit != 1.0)) lower_tail /= hit, upper_tail /= hit;

    const Mask immediate = (below == 0.0) | passage.at_barrier();
    const Mask regular = searched[count] = (lower_tail > 0.0) & (upper_tail > 0.0) & !immediate;
    searches[count++].begin(select(regular, passage.distance(), Real(1.0)), passage.speed(),
                            lower_tail < upper_tail,
                            select(regular, min(lower_tail, upper_tail), Real(0.25)));
    const Real edge = select(immediate, Real(0.0), Real(infinity));
    lanes.store(out, select((q >= 0.0) & (q <= 1.0), edge, Real(not_a_number)));
  });
  QuantileSearch::solve(std::span(searches).first(count));
  for_each_vector(cases.size(), [&](Lanes lanes) {
    const std::size_t k = lanes.first / width;
    lanes.store(out, select(searched[k], searches[k].time(), lanes.load(out)));
  });
}

}  // namespace

template <Isa isa>
void HittingKernels<isa>::evaluate(const Passages& passages, Quantity quantity,
                                   std::span<const Case> cases, std::span<const double> x,
                                   std::span<double> out) {
  const auto run = [&](auto kernel) { kernel(passages, quantity, cases, x.data(), out.data()); };
  if (quantity == Quantity::pdf) return run(evaluate_at_times<&Passage::pdf>);
  if (quantity == Quantity::logpdf) return run(evaluate_at_times<&Passage::logpdf>);
  if (quantity == Quantity::cdf) return run(evaluate_at_times<&Passage::cdf>);
  if (quantity == Quantity::logcdf) return run(evaluate_at_times<&Passage::logcdf>);
  if (quantity == Quantity::sf) return run(evaluate_at_times<&Passage::sf>);
  if (quantity == Quantity::logsf) return run(evaluate_at_times<&Passage::logsf>);
  if (quantity == Quantity::hazard) return run(evaluate_at_times<&Passage::hazard>);
  for (std::size_t i = 0; i < x.size(); i += searches_at_once * width) {
    const std::size_t count = std::min(searches_at_once * width, x.size() - i);
    find_quantiles(passages, quantity == Quantity::ppf, cases.subspan(i, count), &x[i], &out[i]);
  }
}

template <Isa isa>
void HittingKernels<isa>::draw(const Passages& passages, Seed seed, std::uint64_t first,
                               std::span<const Case> cases, std::span<double> out) {
  std::vector<double> uniforms(out.size());
  RandomKernels<isa>::fill_normal(seed.derive("passage normal"), first, out);
  RandomKernels<isa>::fill_uniform(seed.derive("passage root"), first, uniforms);
  for_each_passage(passages, cases, [&](const Passage& passage, Lanes lanes) {
    // Given a hit, u / hit is uniform again.
    const Real u = lanes.load(uniforms.data()), hit = passage.hit();
    const Real time = draw_passage_time(passage.distance(), passage.speed(), lanes.load(out.data()),
                                        all(hit == 1.0) ? u : u / hit);
    lanes.store(out.data(), select(u < hit, time, Real(infinity)));
  });
}

template struct HittingKernels<target>;

}  // namespace firstpassage::brownian
