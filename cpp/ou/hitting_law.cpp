#include "ou/hitting_law.hpp"

#include "laws/quantile_table.hpp"
#include "runtime/brief_lock.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

constexpr double tolerance = 1e-10;
constexpr std::size_t max_slots = 8192;
/// Laws with more cases than this are asked for too few quantiles each to repay a table.
constexpr std::size_t max_tabulated_cases = 1024;

}  // namespace

/// What is remembered about one case.
struct HittingLaw::Solver {
  Solver(const HittingLaw& law, Case which, std::shared_ptr<const Spectrum> spectrum)
      : which(which),
        time(std::move(spectrum), law.problem(which).distance()),
        quantiles(
            [&law, which](double t) {
              const double log_cdf = law.checked_log(law.passage(Passage::cdf, which, t), which, t);
              return log_cdf -
                     (log_cdf < -0.1 ? std::log(-std::expm1(log_cdf)) : law.logsf(which, t));
            },
            law.time_scale(which)) {}

  Case which;
  HittingTime time;
  QuantileTable quantiles;
};

HittingLaw::HittingLaw(std::vector<Problem> problems)
    : problems_(std::move(problems)), slots_(std::min(problems_.size(), max_slots)) {}

std::shared_ptr<HittingLaw::Solver> HittingLaw::solver(Case which) const {
  std::shared_ptr<Solver>& slot = slots_[which % slots_.size()];
  if (const auto lock = brief_lock(&slot); slot && slot->which == which) return slot;
  const auto made = std::make_shared<Solver>(*this, which, spectrum_of(which));
  const auto lock = brief_lock(&slot);
  if (!slot || slot->which != which) slot = made;
  return slot;
}

/// Neighbouring cases often differ in the start alone, and then share their modes.
std::shared_ptr<const Spectrum> HittingLaw::spectrum_of(Case which) const {
  const Band band = problems_[which].band();
  const auto lock = brief_lock(&last_spectrum_);
  if (!last_spectrum_ || last_spectrum_->band() != band)
    last_spectrum_ = std::make_shared<Spectrum>(band);
  return last_spectrum_;
}

double HittingLaw::standard_time(Case which, double t) const {
  return std::clamp(problems_[which].process.kappa * t, smallest_normal, largest_finite);
}

LogValue HittingLaw::passage(Passage passage, Case which, double t) const {
  if (mass_at_origin(which) == 1) return passage == Passage::cdf ? LogValue{0} : LogValue{};
  LogValue value = solver(which)->time.passage(passage, standard_time(which, t));
  if (passage == Passage::pdf) value.log += std::log(problems_[which].process.kappa);
  return value;
}

double HittingLaw::checked_log(const LogValue& value, Case which, double t) const {
  if (value.within(tolerance)) return value.log;
  const auto& [process, start, barrier] = problems_[which];
  throw ConvergenceError(
      message("both the series and the contour cancel at t = ", t, " for kappa = ", process.kappa,
              ", theta = ", process.theta, ", sigma = ", process.sigma, ", start = ", start,
              " and barrier = ", barrier, ", which is ", std::abs(problems_[which].band().z_origin),
              " standard deviations from theta"));
}

double HittingLaw::checked_value(const LogValue& value, Case which, double t) const {
  return value.underflows() ? 0 : std::exp(checked_log(value, which, t));
}

/// Spares the search for digits, long and perhaps vain, of a density that is zero as a double.
bool HittingLaw::hazard_underflows(Case which, double t) const {
  const Problem& problem = problems_[which];
  const Spectrum spectrum(problem.band());
  if (spectrum.band().z_origin > -10 || problem.distance() == 0) return false;
  const double kappa = problem.process.kappa;
  const double bound =
      Propagator(spectrum, kappa * t, Effort::brief).log_hazard_bound(problem.distance());
  return LogValue{bound + std::log(kappa)}.underflows();
}

double HittingLaw::pdf(Case which, double t) const {
  if (hazard_underflows(which, t)) return 0;
  return checked_value(passage(Passage::pdf, which, t), which, t);
}

double HittingLaw::cdf(Case which, double t) const {
  return std::min(1.0, checked_value(passage(Passage::cdf, which, t), which, t));
}

double HittingLaw::sf(Case which, double t) const {
  return std::min(1.0, checked_value(passage(Passage::sf, which, t), which, t));
}

double HittingLaw::logpdf(Case which, double t) const {
  return checked_log(passage(Passage::pdf, which, t), which, t);
}

double HittingLaw::log_probability(Passage side, Case which, double t) const {
  const double direct = checked_log(passage(side, which, t), which, t);
  if (direct < -0.5) return direct;
  return std::log1p(-(side == Passage::cdf ? sf(which, t) : cdf(which, t)));
}

double HittingLaw::logcdf(Case which, double t) const {
  return log_probability(Passage::cdf, which, t);
}
double HittingLaw::logsf(Case which, double t) const {
  return log_probability(Passage::sf, which, t);
}

double HittingLaw::hazard(Case which, double t) const {
  if (mass_at_origin(which) == 1) return infinity;
  if (hazard_underflows(which, t)) return 0;
  LogValue rate = solver(which)->time.hazard(standard_time(which, t));
  rate.log += std::log(problems_[which].process.kappa);
  return checked_value(rate, which, t);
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

/// The time to diffuse or drift to the barrier, or the time to forget the start if that is less.
double HittingLaw::time_scale(Case which) const {
  const Problem& problem = problems_[which];
  const double distance = problem.distance(), drift = std::abs(problem.band().z_origin);
  return 1 / (problem.process.kappa * (1 + (drift + 1 / distance) / distance));
}

double HittingLaw::quantile(Case which, double below, double above) const {
  if (size() > max_tabulated_cases) return PointwiseLaw::quantile(which, below, above);
  return solver(which)->quantiles.quantile(below, above);
}

void HittingLaw::spectrum(Case which, std::span<double> eigenvalues,
                          std::span<double> coefficients) const {
  const std::shared_ptr<const Solver> kept = solver(which);
  for (std::size_t n = 0; n < eigenvalues.size(); ++n) {
    check_interrupt();
    const Mode mode = kept->time.spectrum().mode(n);
    const auto [factor, log_scale] = kept->time.amplitude(mode);
    eigenvalues[n] = problems_[which].process.kappa * mode.rate;
    coefficients[n] = std::copysign(std::exp(std::log(std::abs(factor)) + log_scale), factor);
  }
}

}  // namespace firstpassage::ou
