#include "ou/paths.hpp"

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// A wall this many standard deviations away is met with a probability of about 1e-10.
constexpr double far_wall = 6.5;
/// A start is forgotten, to about 1e-9, after this many relaxation times.
constexpr double memory = 21;
/// Beside a wall at z, a step is at most this over z. The chord's sag then stays below 2e-5 of the
/// stationary law's width there.
constexpr double flat_step = 0.0125;
/// A bridge whose ends' distances from a wall multiply to this many variances touches it with the
/// chance exp(-40).
constexpr double untouched = 20;
constexpr int max_substeps = 100'000'000;

/// One path, in standard units.
///
/// exp(t) z(t) is Brownian motion on the clock exp(2t) - 1, where a wall is a gentle curve. A step
/// replaces the curve by its chord, against which reflection is exact: draw the free end point,
/// then the deepest excursion of the bridge past the chord, and push back by that much. The one
/// error is the chord's sag, z h^2 / 8 for a wall at z and a step h.
class Path {
 public:
  Path(const Band& band, RandomStream random) : band_(band), random_(random) {}

  double advance(double time) {
    time = std::min(time, time_to_forget());
    for (int substep = 1; time > 0; ++substep) {
      const double h = std::min({time, longest_step(left), longest_step(right)});
      step(h);
      time -= h;
      if (substep % 4096 == 0) check_interrupt();
      if (substep > max_substeps) throw ConvergenceError("a reflected path needs too many steps");
    }
    return position_;
  }

 private:
  double time_to_forget() const {
    const double centre = band_.centre(), distance = std::abs(position_ - centre);
    const double drift = std::abs(band_.z(centre)), width = band_.high - band_.low;
    const double by_reversion = memory + std::log1p(distance);
    const double by_drift = drift == 0 ? infinity : (4 * memory / drift + 2 * distance) / drift;
    return std::min({by_reversion, by_drift, memory * width * width / (pi * pi)});
  }

  /// The time within which the path neither diffuses nor drifts over this distance.
  double time_to_cover(double distance, double drift) const {
    const double noise = far_wall / std::sqrt(2.0);
    const double root = distance / (noise + std::sqrt(noise * noise + drift * distance));
    return root * root;
  }

  double longest_step(Side side) const {
    const double wall = band_.end(side);
    if (std::isinf(wall)) return infinity;
    const double drift = std::max(0.0, -sign(side) * band_.z(position_));
    const double unreached = time_to_cover(std::abs(wall - position_), drift);
    const double flat = flat_step / std::max(1.0, std::abs(band_.z(wall)));
    // No step may meet both walls.
    const double width = band_.high - band_.low;
    const double one_wall =
        width < infinity ? time_to_cover(width, std::abs(band_.z(position_))) : infinity;
    return std::max(unreached, std::min(flat, one_wall));
  }

  void step(double h) {
    const double fall = -std::expm1(-h), variance = fall * (2 - fall);
    const double free =
        position_ - band_.z(position_) * fall + std::sqrt(variance) * random_.normal();
    double pushed = free;
    for (const Side side : {left, right}) {
      const double wall = band_.end(side);
      if (std::isinf(wall)) continue;
      const double before = sign(side) * (wall - position_) * (1 - fall),
                   after = sign(side) * (wall - free);
      if (before * after > untouched * variance) continue;
      const double spread =
          std::sqrt((after - before) * (after - before) + 2 * variance * random_.exponential());
      pushed += sign(side) * std::min(0.0, (before + after - spread) / 2);
    }
    position_ = std::clamp(pushed, band_.low, band_.high);
  }

  Band band_;
  RandomStream random_;
  double position_ = 0;
};

}  // namespace

void sample_paths(std::span<const Process> processes, std::span<const Case> cases,
                  std::span<const double> starts, std::span<const double> times, Seed seed,
                  std::span<double> out, int threads) {
  const Seed own_seed = seed.derive("ornstein-uhlenbeck paths");
  const std::size_t grain = 1 + 256 / times.size();
  parallel_for(cases.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    for (std::size_t row = begin; row < end; ++row) {
      const Process& process = processes[cases[row]];
      const double unit = process.scale();
      Path path(process.band_around(starts[row]), {own_seed, row});
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (k % 1024 == 1023) check_interrupt();
        const double position = path.advance(process.kappa * (times[k] - (k ? times[k - 1] : 0)));
        out[row * times.size() + k] =
            std::clamp(starts[row] + position / unit, process.lower, process.upper);
      }
    }
  });
}

}  // namespace firstpassage::ou
