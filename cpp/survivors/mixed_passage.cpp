#include "survivors/mixed_passage.hpp"

#include <numbers>

#include "math/complex.hpp"
#include "runtime/memo.hpp"
#include "runtime/parallel.hpp"
#include "survivors/transition.hpp"

namespace firstpassage::survivors {
namespace {

/// The widest intervals span this many doublings of the time, and are halved at most so often.
constexpr double widest_interval = 2;
constexpr int max_splits = 6;
/// An interval is halved if its ends would lose more than a factor exp(this) to cancellation.
constexpr double most_loss = 2.5;
/// Times beyond 2^+-this are left to the caller, since their transforms are out of range.
constexpr double widest_log_time = 300;

/// At this distance from the nearest singularity, this step has the error exp(-36).
constexpr double clearance = std::numbers::sqrt3, first_step = 0.3;
/// The step is halved, at most so often, while its error is above this share of the terms.
constexpr int max_halvings = 2;
constexpr double step_tolerance = 1e-14;
/// The rule ends with a term below this share of all.
constexpr double last_term_share = 2e-16;
constexpr std::size_t max_terms = 500, max_cells = 48;
/// Farther than this from the other singularities, the pole of 1 / s has its error subtracted.
constexpr double isolated_pole = 1;
/// The rounding of a term, in units of its last place, beside that of its exponent.
constexpr double term_rounding = 16;

/// The starts are kept to exp(-this) of the density times a free move to the barrier. Late hits
/// favour far starts, by more than a free move shows, so for them the density is kept to the
/// second.
constexpr double early_depth = 40, late_depth = 80;
/// A hit whose bound is below exp(-this), with s t above the second, is far too early for doubles.
constexpr double underflow_depth = 850, early_exponent = 100;

/// A vertex on the lattice `lowest + k` at which exp(s t) L(from, s) is least, for a convex
/// function.
double least_on_lattice(const std::function<double(double)>& exponent, double lowest) {
  constexpr double highest = 1e9;
  const auto falls_after = [&](double k) {
    return exponent(lowest + k + 1) < exponent(lowest + k);
  };
  double low = -1, high = 0;
  for (; high < highest && falls_after(high); high = 2 * high + 1) low = high;
  while (high - low > 1) {
    const double middle = std::floor((low + high) / 2);
    (falls_after(middle) ? low : high) = middle;
  }
  return lowest + high;
}

}  // namespace

class MixedPassage::Interval {
 public:
  Interval(const KilledProcess& process, const StateDensity& density, double earliest,
           double latest);

  bool is_too_wide() const { return is_too_wide_; }
  LogValue at(HitCurve passage, double t) const;

 private:
  /// Of the transform, and of the same with each start weighted by its error.
  struct Term {
    Complex s, rise;  ///< the second is s less its value at the vertex
    Complex value, noise;
  };

  struct Sum {
    double value = 0, noise = 0, size = 0;
    double step_error = 0;  ///< relative to the size
  };

  struct Starts {
    std::vector<double> positions, log_masses, errors;
  };

  double s_at(double vertex) const { return (vertex - pole_) * (vertex + pole_) / latest_; }
  void fill(const Transform& transform, const Starts& starts, double earliest);
  Sum sum(HitCurve passage, double t) const;

  double latest_;
  double pole_;  ///< the vertex at which s = 0
  double vertex_ = 0, step_ = first_step;
  double log_scale_ = 0;              ///< of the terms
  double mass_ = 0, mass_noise_ = 0;  ///< their values at s = 0, unscaled
  std::vector<Term> terms_;
  double log_bound_ = infinity;  ///< on the cdf and the density, if there are no terms
  bool is_too_wide_ = false;
};

MixedPassage::Interval::Interval(const KilledProcess& process, const StateDensity& density,
                                 double earliest, double latest)
    : latest_(latest), pole_(std::sqrt(process.final_hazard() * latest)) {
  const FreeMove shortest = process.free_move(earliest);
  StateQuadrature quadrature(density, std::sqrt(shortest.variance) / shortest.memory);
  const double anchor = quadrature.anchor();
  const Envelope first = envelope_of(process, shortest, anchor, 0);
  const Envelope last = envelope_of(process, process.free_move(latest), anchor, 0);
  const Summary early = quadrature.summarise(first, early_depth);
  const Summary late = quadrature.summarise(last, early_depth);

  // The saddle of the mixture is that of the likeliest start among those that hit at the time.
  const auto exponent = [&](const Summary& starts, double t, double vertex) {
    const double from = std::min(starts.moments.mean, process.width);
    return s_at(vertex) * t + process.log_laplace(from, s_at(vertex));
  };
  const auto saddle = [&](const Summary& starts, double t) {
    return least_on_lattice([&](double vertex) { return exponent(starts, t, vertex); },
                            clearance + (pole_ < isolated_pole ? pole_ : 0));
  };
  const double late_saddle = saddle(late, latest);
  // Chernoff's bound on the cdf from that start, in place of its free move.
  const double log_bound = late.mass.log - last.exponent(late.moments.mean - anchor) +
                           exponent(late, latest, late_saddle);
  if (log_bound < -underflow_depth && s_at(late_saddle) * latest > early_exponent) {
    log_bound_ = log_bound + std::log1p(s_at(late_saddle));
    return;
  }
  const double early_saddle = saddle(early, earliest);
  is_too_wide_ = (s_at(early_saddle) - s_at(late_saddle)) * (latest - earliest) / 8 > most_loss;
  if (is_too_wide_) return;
  // A miss by d costs exp(d^2 t / latest), which this makes equal at both ends.
  vertex_ = std::lerp(late_saddle, early_saddle, 1 / (1 + std::sqrt(latest / earliest)));
  if (std::abs(vertex_ - pole_) < step_ / 2) vertex_ = pole_ + step_ / 2;

  // A drift away from the barrier favours near starts, by the factor exp(-2 drift x / sigma^2).
  const Moments& state = density.moments();
  const Moments forecast = process.forecast(state, latest);
  const bool is_late = forecast.mean < std::sqrt(forecast.variance) || vertex_ < pole_;
  const Summary whole =
      StateQuadrature(density, infinity).summarise({}, is_late ? late_depth : early_depth);
  const double shift =
      2 * std::max(process.drift(0), 0.0) * state.variance / std::pow(process.sigma, 2);
  const std::vector<const Cell*> cells = quadrature.cover(
      first, std::min({early.low, late.low, whole.low - shift}),
      std::max({early.high, late.high, is_late ? whole.high : -infinity}), max_cells);
  if (cells.empty()) return;

  Starts starts;
  for (const Cell* cell : cells) {
    for (std::size_t j = 0; j < gauss_panel::order; ++j) {
      starts.positions.push_back(std::clamp(anchor + cell->offsets[j], 0.0, process.width));
      starts.log_masses.push_back(cell->logs[j] + std::log(cell->weights[j]));
      starts.errors.push_back(cell->errors[j]);
    }
  }
  // The outermost starts stand for those that were left out, unless an end of the space is nearer.
  const auto span_of = [](const Cell* cell) {
    return cell->offsets.back() - cell->offsets.front();
  };
  const double at_end = 2 * gauss_panel::nodes().front();
  if (starts.positions.front() > at_end * span_of(cells.front())) starts.errors.front() = 1;
  if (process.width - starts.positions.back() > at_end * span_of(cells.back()))
    starts.errors.back() = 1;
  for (std::size_t i = 0; i < starts.positions.size(); ++i) {
    const double mass = std::exp(starts.log_masses[i]);
    mass_ += mass, mass_noise_ += mass * starts.errors[i];
  }

  for (int halvings = 0;; ++halvings, step_ /= 2) {
    fill(process.transform(), starts, earliest);
    const double error =
        std::max(sum(HitCurve::pdf, earliest).step_error, sum(HitCurve::pdf, latest).step_error);
    if (halvings == max_halvings || !(error > step_tolerance)) break;
  }
}

/// Leaves no terms if they do not die out.
void MixedPassage::Interval::fill(const Transform& transform, const Starts& starts,
                                  double earliest) {
  terms_.clear();
  std::vector<Complex> logs(starts.positions.size());
  for (double size = 0; terms_.size() < max_terms && std::isfinite(size);) {
    check_interrupt();
    const double y = step_ * double(terms_.size());
    const Complex rise = Complex(-y * y, 2 * vertex_ * y) / latest_;
    Term term{s_at(vertex_) + rise, rise, 0, 0};
    transform(starts.positions, term.s, logs);
    for (std::size_t i = 0; i < logs.size(); ++i) logs[i] += starts.log_masses[i];
    if (y == 0) log_scale_ = std::ranges::max(logs, {}, [](Complex x) { return x.real(); }).real();
    for (std::size_t i = 0; i < logs.size(); ++i) {
      const Complex share = exponential(logs[i] - log_scale_);
      term.value += share, term.noise += share * starts.errors[i];
    }
    const Complex weight = (y == 0 ? 1 : 2) * step_ / pi * Complex(vertex_, y);
    terms_.push_back({term.s, rise, weight * term.value, weight * term.noise});
    const double last = magnitude(terms_.back().value) * std::exp(rise.real() * earliest);
    size += last;
    if (last < last_term_share * size) return;
  }
  terms_.clear();
}

/// For the density times `latest`, or for the tail that the parabola's side of s = 0 gives.
MixedPassage::Interval::Sum MixedPassage::Interval::sum(HitCurve passage, double t) const {
  Sum sum;
  double alternating = 0, density_size = 0;
  for (const Term& term : terms_) {
    const Complex decay = exponential(term.rise * t), density = term.value * decay;
    alternating = density.real() - alternating, density_size += magnitude(density);
    const Complex divisor = passage == HitCurve::pdf ? 1 : reciprocal(term.s * latest_);
    sum.value += (density * divisor).real(), sum.size += magnitude(density * divisor);
    sum.noise += (term.noise * decay * divisor).real();
  }
  // Every other node gives a rule with half the digits. The pole of 1 / s would hide that.
  sum.step_error = std::pow(alternating / density_size, 2);
  return sum;
}

LogValue MixedPassage::Interval::at(HitCurve passage, double t) const {
  if (terms_.empty())
    return log_bound_ < infinity && passage != HitCurve::sf ? LogValue{log_bound_, 1}
                                                            : LogValue::unknown();
  auto [value, noise, size, step_error] = sum(passage, t);
  const double growth = s_at(vertex_) * t, log_scale = log_scale_ + growth;
  const double error =
      step_error + epsilon * (term_rounding + std::abs(log_scale_) + std::abs(growth));
  if (passage == HitCurve::pdf)
    return LogValue::of_sum(log_scale - std::log(latest_), value, std::abs(noise) + error * size);

  // On the right of the pole of 1 / s the sum is the cdf, and on its left minus the survival.
  // A simple pole at the distance d adds its residue over exp(2 pi d / step) - 1 to either, if it
  // is nearer than pi / step, where the error from the terms' normal shape takes over.
  const double distance = std::abs(vertex_ - pole_), side = vertex_ > pole_ ? 1 : -1;
  const double alias = pole_ >= isolated_pole && distance < pi / step_
                           ? std::exp(-log_scale) / std::expm1(2 * pi * distance / step_)
                           : 0;
  value = side * value - alias * mass_, noise = side * noise - alias * mass_noise_;
  if ((passage == HitCurve::cdf) == (side > 0))
    return LogValue::of_sum(log_scale, value, std::abs(noise) + error * size);
  const double scale = std::exp(log_scale);
  return LogValue::of_sum(0, mass_ - scale * value,
                          std::abs(mass_noise_ - scale * noise) + error * (scale * size + mass_));
}

LogValue MixedPassage::at(HitCurve passage, double elapsed) const {
  const double log_time = std::log2(elapsed);
  if (!process_.transform() || !(std::abs(log_time) < widest_log_time)) return LogValue::unknown();
  double low = widest_interval * std::floor(log_time / widest_interval),
         high = low + widest_interval;
  for (int splits = 0; splits <= max_splits; ++splits) {
    const double middle = (low + high) / 2;
    const auto interval = recall(intervals_, middle, [&] {
      return std::make_shared<Interval>(process_, density_, std::exp2(low), std::exp2(high));
    });
    if (!interval->is_too_wide()) return interval->at(passage, elapsed);
    (log_time < middle ? high : low) = middle;
  }
  return LogValue::unknown();
}

}  // namespace firstpassage::survivors
