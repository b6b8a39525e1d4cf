#include "levy/paths.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {

/// A bridge crosses with probability exp(-2 before after). Beyond this product none can, as no
/// exponential draw exceeds 37.
constexpr double unbridgeable = 20;

void Walker::advance(State& state, double until, double ceiling, std::uint64_t max_jumps,
                     RandomStream& random) const {
  const double intensity = jumps_.intensity();
  for (std::uint64_t jumps = 1; jumps <= max_jumps && state.position < ceiling; ++jumps) {
    if (jumps % 4096 == 0) check_interrupt();
    const double wait = intensity > 0 ? random.exponential() / intensity : infinity;
    const double remaining = std::max(until - state.time, 0.0);
    diffuse(state, std::min(wait, remaining), ceiling, random);
    if (wait >= remaining || state.position >= ceiling) return;
    state.position += jumps_.draw(random);
  }
}

void Walker::diffuse(State& state, double duration, double ceiling, RandomStream& random) const {
  const double spread = sigma_ * std::sqrt(duration);
  const double end =
      state.position + drift_ * duration + (spread > 0 ? spread * random.normal() : 0);
  const double gap = ceiling - state.position;
  if (spread == 0 && end >= ceiling) {
    state = {state.time + gap / drift_, ceiling};
    return;
  }
  if (spread > 0 && ceiling < infinity) {
    const double before = gap / spread, after = (ceiling - end) / spread;
    if (after <= 0 ||
        (before * after < unbridgeable && random.exponential() > 2 * before * after)) {
      const double normal = random.normal(), uniform = random.uniform();
      const double fraction = brownian::draw_bridge_crossing(before, after, normal, uniform);
      state = {state.time + duration * fraction, ceiling};
      return;
    }
  }
  state = {state.time + duration, end};
}

void sample_paths(const Processes& processes, std::span<const double> times,
                  std::span<const Case> cases, std::span<const double> starts,
                  std::span<const double> barriers, Seed seed, std::span<double> out, int threads) {
  const Seed path_seed = seed.derive("jump paths");
  const std::size_t grain = 1 + 1024 / times.size();
  parallel_for(cases.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    std::optional<Walker> walker;
    std::pair<Case, double> walker_key;
    for (std::size_t path = begin; path < end; ++path) {
      // A barrier below is a ceiling of the mirror image.
      const double side = !barriers.empty() && barriers[path] < starts[path] ? -1 : 1;
      const double ceiling = barriers.empty() ? infinity : side * barriers[path];
      if (!walker || walker_key != std::pair(cases[path], side)) {
        const Exponent exponent = processes.exponent(cases[path]);
        walker.emplace(side > 0 ? exponent : exponent.mirrored());
        walker_key = {cases[path], side};
      }
      RandomStream random(path_seed, path);
      Walker::State state{0, side * starts[path]};
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (k % 4096 == 4095) check_interrupt();
        if (k == 0 || times[k] > times[k - 1]) {
          walker->advance(state, times[k], ceiling, UINT64_MAX, random);
        }
        out[path * times.size() + k] = side * state.position + 0.0;
      }
      if (path % 16 == 15) check_interrupt();
    }
  });
}

}  // namespace firstpassage::levy
