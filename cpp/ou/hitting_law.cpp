// The law of ou/hitting_time.hpp in the user's units, for many parameter sets. This file refuses
// inaccurate values, keeps each set's work between calls, and finds quantiles from a table.

#include "ou/hitting_law.hpp"

#include "laws/odds_table.hpp"
#include "runtime/brief_lock.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The largest estimate of a relative error that passes.
constexpr double tolerance = 1e-10;
/// With the barrier fewer sd than this against the drift, every density is quickly found.
constexpr double remote_barrier = 10;
/// Above this logarithm, that of a probability is found from the other tail.
constexpr double log_small_tail = -0.5;
/// A law keeps this many hyperbolas, of about 2 kB each, and no parameter set needs more than the
/// other.
constexpr std::size_t hyperbolas_in_all = 65'536, hyperbolas_of_one = 64;
/// A unit of the odds table's lattice spans at most this many standard deviations of the law,
/// and at least the other in log time.
constexpr double deviations_in_unit = 4, smallest_unit = 1e-6;

bool is_rate(Quantity quantity) {
  return quantity == Quantity::pdf || quantity == Quantity::hazard;
}

/// The variable x of an odds table, whose knots are the whole values of log x. The time is
/// centre * x^unit.
struct TimeAxis {
  double centre, unit;
  double first;  ///< the x at which searches begin

  double time(double x) const { return unit == 1 ? centre * x : centre * std::pow(x, unit); }
};

/// The table's knots must lie closer for a narrow law, lest they fall far out in its tails.
TimeAxis time_axis(const Problem& problem) {
  const double distance = problem.distance(), barrier = problem.band().z_origin;
  const double kappa = problem.process.kappa, start = barrier + distance;
  if (barrier > 0) {
    // The mean and the standard deviation in the limit of weak noise.
    const double mean = std::log1p(distance / barrier);
    const double deviation = std::sqrt(distance * (barrier + start)) / (barrier * start);
    const double unit = deviations_in_unit * deviation / mean;
    if (unit < 1) return {mean / kappa, std::max(unit, smallest_unit), 1};
  }
  // The time to diffuse or drift to the barrier, or the time to forget the start if that is less.
  return {1, 1, 1 / (kappa * (1 + (std::abs(barrier) + 1 / distance) / distance))};
}

}  // namespace

static std::ostream& operator<<(std::ostream& text, const Problem& problem) {
  return text << problem.process << ", start = " << problem.start
              << " and barrier = " << problem.barrier;
}

/// What is remembered about one case.
struct HittingLaw::Solver {
  Solver(const HittingLaw& law, Case which, std::shared_ptr<const Spectrum> spectrum)
      : time(std::move(spectrum), law.problem(which).distance(),
             std::min(hyperbolas_in_all / law.solvers_.size(), hyperbolas_of_one)),
        axis(time_axis(law.problem(which))),
        quantiles(log_tail(law, which), axis.first) {}

  OddsTable::LogTail log_tail(const HittingLaw& law, Case which) const {
    return [&law, which, this](bool is_cdf, std::span<double> values) {
      for (double& x : values) {
        check_interrupt();
        x = law.checked_log(is_cdf ? Quantity::cdf : Quantity::sf, which, axis.time(x));
      }
    };
  }

  HittingTime time;
  TimeAxis axis;
  OddsTable quantiles;
};

HittingLaw::HittingLaw(std::vector<Problem> problems)
    : problems_(std::move(problems)), solvers_(problems_.size()) {}

std::shared_ptr<HittingLaw::Solver> HittingLaw::solver(Case which) const {
  return solvers_.get(which,
                      [&] { return std::make_shared<Solver>(*this, which, spectrum_of(which)); });
}

/// Neighbouring cases often differ in the start alone, and then share their modes.
std::shared_ptr<const Spectrum> HittingLaw::spectrum_of(Case which) const {
  const Band band = problems_[which].band();
  const auto lock = brief_lock(&last_spectrum_);
  if (!last_spectrum_ || last_spectrum_->band() != band)
    last_spectrum_ = std::make_shared<Spectrum>(band);
  return last_spectrum_;
}

/// The pdf, cdf, sf or hazard.
LogValue HittingLaw::estimate(Quantity quantity, Case which, double t) const {
  if (mass_at_origin(which) == 1) {
    return {quantity == Quantity::hazard ? infinity : quantity == Quantity::cdf ? 0 : -infinity};
  }
  const double kappa = problems_[which].process.kappa;
  LogValue value =
      solver(which)->time.at(quantity, std::clamp(kappa * t, smallest_normal, largest_finite));
  if (is_rate(quantity)) value.log += std::log(kappa);
  return value;
}

double HittingLaw::checked_log(Quantity quantity, Case which, double t) const {
  const LogValue value = estimate(quantity, which, t);
  return value.checked_log(tolerance, "the law at t = ", t, " for ", problems_[which]);
}

double HittingLaw::checked_value(Quantity quantity, Case which, double t) const {
  if (is_rate(quantity) && hazard_underflows(which, t)) return 0;
  const double value = estimate(quantity, which, t)
                           .checked_value(tolerance, "the law at t = ", t, " for ", problem(which));
  return is_rate(quantity) ? value : std::min(1.0, value);
}

/// Spares the search for digits, long and perhaps vain, of a density that is zero as a double.
bool HittingLaw::hazard_underflows(Case which, double t) const {
  const Problem& problem = problems_[which];
  const Band band = problem.band();
  if (band.z_origin > -remote_barrier || problem.distance() == 0) return false;
  const double kappa = problem.process.kappa;
  const double bound = FreeMotion(band, kappa * t).log_hazard_bound(problem.distance());
  return LogValue{bound + std::log(kappa)}.underflows();
}

double HittingLaw::log_probability(Quantity side, Case which, double t) const {
  const double direct = checked_log(side, which, t);
  if (direct < log_small_tail) return direct;
  return std::log1p(-(side == Quantity::cdf ? sf(which, t) : cdf(which, t)));
}

double HittingLaw::final_hazard(Case which) const {
  if (mass_at_origin(which) == 1) return infinity;
  return problems_[which].process.kappa * solver(which)->time.spectrum().mode(0).rate;
}

double HittingLaw::laplace(Case which, double s) const {
  const Problem& problem = problems_[which];
  return std::exp(
      log_laplace(solver(which)->time.spectrum(), problem.distance(), s / problem.process.kappa));
}

Moments HittingLaw::moments_of(Case which) const {
  const Problem& problem = problems_[which];
  return moments(solver(which)->time.spectrum(), problem.distance(), problem.process.kappa);
}

double HittingLaw::quantile(Case which, double below, double above) const {
  const std::shared_ptr<Solver> kept = solver(which);
  return kept->axis.time(kept->quantiles.quantile(below, above));
}

void HittingLaw::spectrum(Case which, std::span<double> eigenvalues,
                          std::span<double> coefficients) const {
  const std::shared_ptr<const Solver> kept = solver(which);
  for (std::size_t n = 0; n < eigenvalues.size(); ++n) {
    check_interrupt();
    const Mode mode = kept->time.spectrum().mode(n);
    const Scaled amplitude =
        kept->time.spectrum().survival_amplitude(mode, problem(which).distance());
    eigenvalues[n] = problems_[which].process.kappa * mode.rate;
    coefficients[n] = std::copysign(std::exp(amplitude.log()), amplitude.factor);
  }
}

}  // namespace firstpassage::ou
