// The Ornstein-Uhlenbeck process as survivors/filter.hpp needs it. This file only changes units.

#include "ou/killed_process.hpp"

namespace firstpassage::ou {
namespace {

using survivors::HitCurve;

/// Past this standard time the propagator would overflow, and only the first mode is left.
constexpr double longest_time = 1e250;

/// A propagator in the user's units.
class ScaledSpan final : public survivors::Span {
 public:
  ScaledSpan(const Spectrum& spectrum, const Process& process, double elapsed)
      : propagator_(spectrum, std::clamp(process.kappa * elapsed, smallest_normal, longest_time),
                    Effort::brief),
        scale_(process.scale()),
        log_kappa_(std::log(process.kappa)) {
    if (const double rest = process.kappa * elapsed - longest_time; rest > 0)
      late_decay_ = spectrum.mode(0).rate * rest;
  }

  LogValue density(double from, double to) override {
    const LogValue value = propagator_.density(from * scale_, to * scale_);
    return {value.log + log_scale_ - late_decay_, value.error};
  }

  LogValue passage(HitCurve passage, double from) override {
    const Quantity tail = passage == HitCurve::cdf ? Quantity::cdf : Quantity::sf;
    const LogValue value =
        propagator_.passage(passage == HitCurve::pdf ? Quantity::pdf : tail, from * scale_);
    if (passage == HitCurve::cdf) return value;
    return {value.log + (passage == HitCurve::pdf ? log_kappa_ : 0) - late_decay_, value.error};
  }

 private:
  Propagator propagator_;
  double scale_, log_kappa_, log_scale_ = std::log(scale_), late_decay_ = 0;
};

double drift_of(const Problem& problem) {
  const auto& [process, start, barrier] = problem;
  return process.kappa * (start < barrier ? barrier - process.theta : process.theta - barrier);
}

double width_of(const Problem& problem) {
  const auto& [process, start, barrier] = problem;
  return start < barrier ? barrier - process.lower : process.upper - barrier;
}

class KilledProcess final : public survivors::KilledProcess {
 public:
  explicit KilledProcess(const Problem& problem)
      : survivors::KilledProcess(drift_of(problem), problem.process.kappa, problem.process.sigma,
                                 width_of(problem)),
        process_(problem.process),
        spectrum_(problem.band()) {}

  std::unique_ptr<survivors::Span> span(double elapsed) const override {
    return std::make_unique<ScaledSpan>(spectrum_, process_, elapsed);
  }

  double log_hit_probability(double) const override { return 0; }

  double log_laplace(double from, double s) const override {
    return ou::log_laplace(spectrum_, from * process_.scale(), s / process_.kappa);
  }

  Moments moments(double from) const override {
    return ou::moments(spectrum_, from * process_.scale(), process_.kappa);
  }

  double final_hazard() const override { return process_.kappa * spectrum_.mode(0).rate; }

  /// The solution that meets the far end's condition, over its value at the barrier. One sweep
  /// inwards passes all the positions.
  survivors::Transform transform() const override {
    return [this](std::span<const double> from, Complex s, std::span<Complex> logs) {
      const Equation equation(spectrum_.band(), s / kappa);
      const double scale = process_.scale();
      Solution u = equation.shoot(right, from.back() * scale).normalised();
      for (std::size_t i = from.size(); i-- > 0;) {
        u = equation.advance(u, from[i] * scale);
        // Absolute accuracy will do, which is cheaper than `log` gives.
        logs[i] = u.log_scale + Complex(std::log(std::norm(u.value)) / 2, std::arg(u.value));
      }
      const Complex at_barrier = equation.advance(u, 0).log();
      for (Complex& log : logs) log -= at_barrier;
    };
  }

 private:
  Process process_;
  Spectrum spectrum_;
};

}  // namespace

survivors::Filter make_filter(const Problem& problem) {
  return {std::make_shared<KilledProcess>(problem), problem.start, problem.barrier};
}

}  // namespace firstpassage::ou
