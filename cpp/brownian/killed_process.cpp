#include "brownian/killed_process.hpp"

#include "brownian/hitting_law.hpp"

namespace firstpassage::brownian {
namespace {

using survivors::KilledProcess, survivors::Moments, survivors::HitCurve, survivors::Span;

class BrownianSpan final : public Span {
 public:
  BrownianSpan(double drift, double sigma, double elapsed)
      : drift_(drift), sigma_(sigma), elapsed_(elapsed) {}

  /// The free density, times the chance that the bridge stays clear of the barrier.
  LogValue density(double from, double to) override {
    const double surprise = to - from - drift_ * elapsed_, exposure = 2 * from * to / variance_;
    const double log_clear = std::log(-std::expm1(-exposure));
    return {log_clear - surprise * surprise / (2 * variance_) - log_peak_width_, epsilon};
  }

  LogValue passage(HitCurve passage, double from) override {
    const Quantity quantity = passage == HitCurve::pdf   ? Quantity::logpdf
                              : passage == HitCurve::cdf ? Quantity::logcdf
                                                         : Quantity::logsf;
    return {hitting_value(quantity, from, drift_, sigma_, elapsed_), epsilon};
  }

 private:
  double drift_, sigma_, elapsed_;
  double variance_ = sigma_ * sigma_ * elapsed_;
  double log_peak_width_ = std::log(variance_) / 2 + log_sqrt_two_pi;
};

class KilledBrownianMotion final : public KilledProcess {
 public:
  KilledBrownianMotion(double drift, double sigma) : KilledProcess(drift, 0, sigma, infinity) {}

  std::unique_ptr<Span> span(double elapsed) const override {
    return std::make_unique<BrownianSpan>(barrier_drift, sigma, elapsed);
  }

  double log_hit_probability(double from) const override {
    return -2 * std::max(barrier_drift, 0.0) * from / (sigma * sigma);
  }

  double log_laplace(double from, double s) const override {
    return log_hitting_laplace(from / sigma, barrier_drift / sigma, s);
  }

  Moments moments(double from) const override {
    const double barrier = 0;
    const HittingLaw law({&barrier_drift, 1}, {&sigma, 1}, {&from, 1}, {&barrier, 1});
    return {law.mean(0), law.variance(0)};
  }

  double final_hazard() const override {
    return hitting_value(Quantity::hazard, 1, barrier_drift, sigma, infinity);
  }
};

}  // namespace

std::shared_ptr<const KilledProcess> killed_brownian_motion(double drift, double sigma) {
  return std::make_shared<KilledBrownianMotion>(drift, sigma);
}

}  // namespace firstpassage::brownian
