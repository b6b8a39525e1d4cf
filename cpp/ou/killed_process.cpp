#include "ou/killed_process.hpp"

namespace firstpassage::ou {
namespace {

/// A propagator in the user's units.
class ScaledSpan final : public survivors::Span {
 public:
  ScaledSpan(const Spectrum& spectrum, const Process& process, double elapsed)
      : propagator_(spectrum, std::clamp(process.kappa * elapsed, smallest_normal, 1e250),
                    Effort::brief),
        scale_(process.scale()),
        log_kappa_(std::log(process.kappa)) {}

  LogValue density(double from, double to) override {
    const LogValue value = propagator_.density(from * scale_, to * scale_);
    return {value.log + log_scale_, value.error};
  }

  LogValue passage(Passage passage, double from) override {
    const LogValue value = propagator_.passage(passage, from * scale_);
    return {value.log + (passage == Passage::pdf ? log_kappa_ : 0), value.error};
  }

 private:
  Propagator propagator_;
  double scale_, log_kappa_, log_scale_ = std::log(scale_);
};

double width_of(const Problem& problem) {
  const auto& [process, start, barrier] = problem;
  return start < barrier ? barrier - process.lower : process.upper - barrier;
}

class KilledProcess final : public survivors::KilledProcess {
 public:
  explicit KilledProcess(const Problem& problem)
      : survivors::KilledProcess(problem.process.sigma, width_of(problem)),
        process_(problem.process),
        spectrum_(problem.band()) {}

  std::unique_ptr<survivors::Span> span(double elapsed) const override {
    return std::make_unique<ScaledSpan>(spectrum_, process_, elapsed);
  }

  double drift(double position) const override {
    return -process_.kappa * (position + spectrum_.band().z_origin / process_.scale());
  }

  Moments forecast(const Moments& position, double elapsed) const override {
    const double kappa = process_.kappa, fall = -std::expm1(-kappa * elapsed);
    return {position.mean + drift(position.mean) * fall / kappa,
            position.variance * (1 - fall) * (1 - fall) +
                sigma * sigma * fall * (2 - fall) / (2 * kappa)};
  }

  double log_hit_probability(double) const override { return 0; }

  double log_laplace(double from, double s) const override {
    return ou::log_laplace(spectrum_, from * process_.scale(), s / process_.kappa);
  }

  Moments moments(double from) const override {
    return ou::moments(spectrum_, from * process_.scale(), process_.kappa);
  }

  double final_hazard() const override { return process_.kappa * spectrum_.mode(0).rate; }

 private:
  Process process_;
  Spectrum spectrum_;
};

}  // namespace

survivors::Filter make_filter(const Problem& problem) {
  return {std::make_shared<KilledProcess>(problem), problem.start, problem.barrier};
}

}  // namespace firstpassage::ou
