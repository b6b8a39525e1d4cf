// The density of the survivors is the free one, less that of the paths which went on freely after
// an exit. A restart makes it the new start, and drops all history. Keeping even one panel would
// not do: an error in the density would then pass the barrier unseen, and grow from restart to
// restart.

#include "runtime/errors.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order;

/// Paths further than this from the free mean are past the end of doubles, with room to spare.
constexpr double kept_deviations = 41.5;
constexpr std::size_t max_exits = 1'000'000;
/// Below the least survival that the solver follows, the density is accurate for the first depth
/// more, and exits count for the second.
constexpr double restart_spare_depth = 20, negligible_depth = 100;
/// One piece of the density spans this many of its finest scales.
constexpr double scales_a_piece = 4;
/// Exits count from the lag whose root is the finest piece over this. The nearest node to
/// a barrier is 1 / 200 of a piece away, and nothing arrives from 80 deviations.
constexpr double finest_over_root_lag = 16'000;

/// Appends the exits over a panel that ended `age` ago, as negative sources that are fine enough
/// for any target. Lags below `least_lag` count for nothing.
void add_exits(const Diffusion& diffusion, const Panel& panel, double age, double least_lag,
               std::vector<Source>& sources) {
  // As in the kernels: the source's root is `back` before the panel's end, and R - x^2.
  const double high = panel.high(), near = std::sqrt(age / (std::sqrt(high * high + age) + high));
  const auto offset_of = [&](double back) { return back / (std::sqrt(near * near + back) + near); };
  double speed = smallest_normal;
  for (const Track& track : panel.barriers()) speed = std::max(speed, track.speed);
  const double whole = offset_of(panel.width);
  for (double done = 0; done < whole;) {
    if (sources.size() > max_exits) throw ConvergenceError("the barrier moves too fast to follow");
    const double back = done * (2 * near + done), lag = age + back * (2 * high - back);
    const double pace = 2 * (high - back) * speed * std::exp(-diffusion.kappa * lag);
    const double travel = resolved_deviations * diffusion.deviation(lag);
    const double next = std::min(
        whole, lag == 0 ? std::sqrt(least_lag / (2 * high))
                        : std::min(grading * (near + done) - near,
                                   offset_of(std::min(back + travel / pace, 2 * panel.width))));
    for (std::size_t n = 0; n < order; ++n) {
      const double offset = done + (next - done) * gauss_panel::nodes()[n];
      const double before = offset * (2 * near + offset), u = 1 - 2 * before / panel.width;
      const double weight =
          4 * (high - before) * (near + offset) * (next - done) * gauss_panel::weights()[n];
      for (const Track& track : panel.barriers()) {
        if (track.log_mass.log < least_log_survival - negligible_depth) continue;
        const double mass = weight * gauss_panel::series_at(track.ratio_series, u);
        sources.push_back({age + before * (2 * high - before), track.level,
                           gauss_panel::series_at(track.rise_series, u),
                           gauss_panel::series_at(track.log_weight_series, u), -mass,
                           std::abs(mass)});
      }
    }
    done = next;
  }
}

}  // namespace

std::vector<Source> Volterra::sources_for(std::span<const Targets> targets) const {
  if (!survivors_) return {{age_, 0, 0, 0, 1, 1}};
  return survivors_->sources(diffusion_, age_, targets);
}

void Volterra::restart() {
  const Panel& last = panels_.back();
  const double mean = diffusion_.drift * diffusion_.damped(time_);
  const double reach = kept_deviations * diffusion_.deviation(time_);
  SurvivorDensity::End low{mean - reach, false}, high{mean + reach, false};
  double speed = 0;
  for (std::size_t i = 0; i < last.sides; ++i) {
    SurvivorDensity::End& end = barriers_[i].sign < 0 ? low : high;
    if (barriers_[i].sign * (end.position - levels_[i]) > 0) end = {levels_[i], true};
    speed = std::max(speed, last.tracks[i].speed);
  }
  // Beside a barrier the density has the scales of the barrier's speed and of its last kink.
  const double scale = scales_a_piece * diffusion_.deviation(age_);
  const double layer = std::min(scales_a_piece / speed, scales_a_piece * last.high());

  const double finest = std::min({layer, scale, (high.position - low.position) / 2});
  std::vector<Source> exits;
  double age = 0;
  for (std::size_t k = panels_.size(); k > first_; age += panels_[--k].duration()) {
    add_exits(diffusion_, panels_[k - 1], age, std::pow(finest / finest_over_root_lag, 2), exits);
  }
  const auto density = [&](double edge, const Row& offsets) {
    const Row now{};
    const Targets targets{now, edge, offsets};
    const std::vector<Source> free = sources_for({&targets, 1});
    return simd::dispatch([&](auto isa) {
      const Row logs = VolterraKernels<isa>::log_density(diffusion_, free, targets, true);
      Sums shares;
      shares.values.fill(1);
      VolterraKernels<isa>::add(diffusion_, exits, targets, logs, nullptr, shares);
      return SurvivorDensity::Values{logs, shares.values};
    });
  };
  survivors_ = std::make_shared<SurvivorDensity>(density, low, high, layer, scale,
                                                 least_log_survival - restart_spare_depth);

  // Survival is now a sum of positive terms again. While it is near 1 the old value is the better.
  if (log_alive_ < -1) log_alive_ = survivors_->log_mass();
  log_restarted_ = log_alive_;
  first_ = panels_.size();
  age_ = 0;
  if (root_ > 0) begin_origin(lead_ + ((origin_ - time_) + root_ * root_));
}

}  // namespace firstpassage::survivors
