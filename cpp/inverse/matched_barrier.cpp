#include "inverse/matched_barrier.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include <utility>

#include "brownian/killed_process.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"
#include "survivors/state.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::inverse {
namespace {

using survivors::Knots, survivors::Volterra;

/// Of the log of a piece's cumulative hazard: where the search stops, and what it must reach.
constexpr double aim = 2e-14, tolerance = 1e-10;
/// Beyond this excess a trial need not be finished: it only says on which side the root lies.
constexpr double largest_excess = 3;
constexpr int max_strides = 200;

/// log(-log(1 - p)), from log p.
double log_exposure(double log_lost) {
  return log_lost < -40 ? log_lost : std::log(-std::log1p(-std::exp(log_lost)));
}

/// Brownian motion. `exposure` is the log cumulative hazard over the last piece of the knots.
class BrownianSteps {
 public:
  explicit BrownianSteps(double drift) : drift_(drift) {}

  double exposure(const Knots& knots, double) const {
    const auto [hit, alive] = from(knots).odds(*motion_of(knots), duration_of(knots));
    return hit.log < alive.log ? log_exposure(hit.log) : std::log(-alive.log);
  }
  void accept(const Knots& knots) {
    survivors_ = from(knots).after(*motion_of(knots), duration_of(knots));
  }

 private:
  survivors::State from(const Knots& knots) const {
    return survivors_.value_or(survivors::State(-knots.levels[0]));
  }
  std::shared_ptr<const survivors::KilledProcess> motion_of(const Knots& knots) const {
    return brownian::killed_brownian_motion(drift_ - knots.slope_of(knots.times.size() - 2), 1);
  }
  static double duration_of(const Knots& knots) {
    return knots.times.back() - knots.times.end()[-2];
  }

  double drift_;
  std::optional<survivors::State> survivors_;
};

/// The same for the Ornstein-Uhlenbeck process. Each trial carries a copy of the solver over the
/// piece.
class VolterraSteps {
 public:
  explicit VolterraSteps(const survivors::Diffusion& diffusion) : diffusion_(diffusion) {}

  double exposure(const Knots& knots, double enough) {
    std::shared_ptr<survivors::Boundary> boundary =
        boundary_through(std::make_shared<Knots>(knots));
    trial_ = solver_ ? *solver_ : Volterra(diffusion_, 0, 1, {{-1, boundary}});
    trial_->replace(0, boundary);
    double sum = -infinity;
    while (trial_->time() < knots.times.back() && sum < enough) {
      trial_->advance();
      const survivors::Panel& panel = trial_->panels().back();
      sum = add_logs(sum, log_exposure(panel.tracks[0].log_mass.log - panel.log_alive));
    }
    return sum;
  }
  /// The knots are those of the last trial.
  void accept(const Knots&) { solver_ = trial_; }

 private:
  survivors::Diffusion diffusion_;
  std::optional<Volterra> solver_, trial_;
};

/// Leaves the last trial at the zero of a rising function, and tells whether it found one.
template <class Excess>
bool solve_rising(Excess excess, double guess, double stride) {
  double near = guess, f_near = excess(near), far = near, f_far = f_near;
  for (int step = 0; f_far != 0 && (f_far < 0) == (f_near < 0); ++step) {
    if (step == max_strides) return false;
    // A little past where the last two points aim, but never far.
    const double secant = step > 0 ? std::abs(f_far * (far - near) / (f_far - f_near)) : infinity;
    stride = std::min(2 * stride, 1.1 * secant);
    near = std::exchange(far, far - std::copysign(stride, f_far));
    f_near = std::exchange(f_far, excess(far));
  }
  if (f_far == 0) return true;
  if (far < near) std::swap(near, far), std::swap(f_near, f_far);
  double last = not_a_number;
  std::uintmax_t steps = max_strides;
  boost::math::tools::toms748_solve([&](double x) { return last = excess(x); }, near, far, f_near,
                                    f_far, boost::math::tools::eps_tolerance<double>(), steps);
  return std::abs(std::isnan(last) ? excess(far) : last) < tolerance;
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
    // The first level lies below the start, so its unknown is minus the log of its distance.
    const auto excess = [&](double x) {
      check_interrupt();
      knots.levels.back() = deviation * (k == 0 ? -std::exp(-x) : x);
      if (k == 0) knots.levels[0] = knots.levels[1];
      const double gap = steps.exposure(knots, target + largest_excess) - target;
      return std::abs(gap) < aim ? 0 : std::clamp(gap, -1e3, 1e3);
    };
    if (!solve_rising(excess, guess, 0.1)) {
      throw ConvergenceError(
          message("no level of the barrier matches the curve at t = ", times[k]));
    }
    steps.accept(knots);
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
