#include "inverse/matched_barrier.hpp"

#include <utility>

#include "brownian/killed_process.hpp"
#include "math/roots.hpp"
#include "runtime/parallel.hpp"
#include "survivors/state.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::inverse {
namespace {

using survivors::Knots, survivors::log_exposure, survivors::State, survivors::Volterra;

/// Of the log of a piece's cumulative hazard: where the search stops, and what it must reach.
constexpr double aim = 2e-14, tolerance = 1e-10;
/// Beyond this excess a trial need not be finished: it only says on which side the root lies.
constexpr double largest_excess = 3;
/// The excess is cut off at this, so that a hazard that underflows still interpolates.
constexpr double excess_limit = 1e3;
/// The search for a bracket begins with this stride, in deviations over the piece. It then aims
/// this far past the zero of the last secant.
constexpr double first_stride = 0.2, overshoot = 1.1;
constexpr int max_strides = 200;

/// Brownian motion. `exposure` is the log cumulative hazard over the last piece of the knots, and
/// `accept` carries the survivors over the piece that was last tried.
class BrownianSteps {
 public:
  explicit BrownianSteps(double drift) : drift_(drift) {}

  double exposure(const Knots& knots, double) {
    const std::size_t piece = knots.times.size() - 2;
    if (piece == 0) survivors_ = State(-knots.levels[0]);
    motion_ = brownian::killed_brownian_motion(drift_ - knots.slope_of(piece), 1);
    duration_ = knots.times.back() - knots.times[piece];
    const auto [hit, alive] = survivors_.odds(*motion_, duration_);
    return hit.log < alive.log ? log_exposure(hit.log) : std::log(-alive.log);
  }
  void accept() { survivors_ = survivors_.after(*motion_, duration_); }

 private:
  double drift_, duration_ = 0;
  State survivors_;
  std::shared_ptr<const survivors::KilledProcess> motion_;
};

/// The same for the Ornstein-Uhlenbeck process. Each trial carries a copy of the solver over the
/// piece, or until the exposure is `enough`.
class VolterraSteps {
 public:
  explicit VolterraSteps(const survivors::Diffusion& diffusion) : diffusion_(diffusion) {}

  double exposure(const Knots& knots, double enough) {
    const auto boundary = std::make_shared<Knots>(knots);
    trial_ = solver_ ? *solver_ : Volterra(diffusion_, 0, 1, {{-1, boundary}});
    trial_->replace(0, boundary);
    double sum = -infinity;
    while (trial_->time() < knots.times.back() && sum < enough) {
      trial_->advance();
      sum = add_logs(sum, log_exposure(trial_->panels().back().log_lost()));
    }
    return sum;
  }
  void accept() { solver_ = trial_; }

 private:
  survivors::Diffusion diffusion_;
  std::optional<Volterra> solver_, trial_;
};

/// Makes its last call at the zero of a rising function, if it finds one.
void solve_rising(const std::function<double(double)>& excess, double guess) {
  double near = guess, f_near = excess(near), far = near, f_far = f_near, stride = first_stride;
  for (int step = 0; f_far != 0 && (f_far < 0) == (f_near < 0); ++step) {
    if (step == max_strides) return;
    near = std::exchange(far, far - std::copysign(stride, f_far));
    f_near = std::exchange(f_far, excess(far));
    stride = std::min(2 * stride, overshoot * std::abs(f_far * (far - near) / (f_far - f_near)));
  }
  if (far < near) std::swap(near, far), std::swap(f_near, f_far);
  if (f_near != 0 && f_far != 0) find_root(excess, near, far, f_near, f_far, "a barrier's level");
}

template <class Steps>
std::vector<double> match(Steps steps, std::span<const double> times,
                          std::span<const double> log_survivals) {
  Knots knots{{0}, {0}};
  for (std::size_t k = 0; k < times.size(); ++k) {
    const double duration = times[k] - knots.times.back(), deviation = std::sqrt(duration);
    const double target = std::log((k ? log_survivals[k - 1] : 0) - log_survivals[k]);
    // Levels zigzag about their trend, so the guess takes the slope over two pieces.
    const double trend =
        k < 3 ? 0 : (knots.levels[k] - knots.levels[k - 2]) / (knots.times[k] - knots.times[k - 2]);
    const double guess = k == 0 ? -0.5 : (knots.levels[k] + trend * duration) / deviation;
    knots.times.push_back(times[k]);
    knots.levels.push_back(0);
    double gap = infinity;
    // The first level lies below the start, so its unknown is minus the log of its distance.
    const auto excess = [&](double x) {
      check_interrupt();
      knots.levels.back() = deviation * (k == 0 ? -std::exp(-x) : x);
      if (k == 0) knots.levels[0] = knots.levels[1];
      gap = steps.exposure(knots, target + largest_excess) - target;
      return std::abs(gap) < aim ? 0 : std::clamp(gap, -excess_limit, excess_limit);
    };
    solve_rising(excess, guess);
    if (!(std::abs(gap) < tolerance)) {
      throw ConvergenceError(
          message("no level of the barrier matches the curve at t = ", times[k]));
    }
    steps.accept();
  }
  return {knots.levels.begin() + 1, knots.levels.end()};
}

}  // namespace

std::vector<double> match_barrier(const survivors::Diffusion& diffusion,
                                  std::span<const double> times,
                                  std::span<const double> log_survivals) {
  return diffusion.kappa == 0 ? match(BrownianSteps(diffusion.drift), times, log_survivals)
                              : match(VolterraSteps(diffusion), times, log_survivals);
}

}  // namespace firstpassage::inverse
