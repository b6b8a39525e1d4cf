#include "credit/counterparty/forward.hpp"

#include <algorithm>

namespace firstpassage::credit {
namespace {

/// The integrand counts as falling if it loses this much of its logarithm by the end of the piece.
constexpr double least_fall = 1;

/// exp(E) times a moment, with the error that rounding the exponents adds.
Moment times_exponential(const Moment& moment, const levy::Exponent::Local& exponent) {
  const double size = 1 + magnitude(moment.exponent) + exponent.scale;
  return {moment.exponent + exponent.value, moment.factor,
          moment.error + epsilon * size * magnitude(moment.factor)};
}

Moment operator-(const Moment& a, const Moment& b) {
  if (a.exponent.real() < b.exponent.real()) {
    const Moment opposite = b - a;
    return {opposite.exponent, -opposite.factor, opposite.error};
  }
  const Complex ratio = exponential(b.exponent - a.exponent);
  return {a.exponent, a.factor - ratio * b.factor, a.error + magnitude(ratio) * b.error};
}

/// W when the default tells nothing about it. Then g is exp(-decay_rate s).
class IndependentLaw : public LogMoneyness {
 public:
  explicit IndependentLaw(const ForwardPiece& piece) : piece_(piece) {}

  Outline outline() const override {
    const auto& [begin, end, first, last, slope, decay_rate, log_density] = piece_;
    const auto [lowest, highest] = last.moment_range();
    const double share = mean_decay(Complex(decay_rate * (end - begin))).real();
    return {.lowest = lowest,
            .highest = highest,
            .mean = last.mean(),
            .deviation = std::sqrt(last.variance()),
            .gaussian_variance = first.sigma() * first.sigma(),
            .mass = std::exp(log_density - decay_rate * begin) * (end - begin) * share,
            .kinks = {{first.drift(), first.sigma()}, {last.drift(), last.sigma()}}};
  }

  Moment moment(Complex v) override {
    const auto& [begin, end, first, last, slope, decay_rate, log_density] = piece_;
    const Complex fall = (decay_rate - slope(v)) * (end - begin);
    const bool falls = fall.real() > 0;
    return times_exponential({log_density - decay_rate * (falls ? begin : end),
                              (end - begin) * mean_decay(falls ? fall : -fall)},
                             (falls ? first : last).at({0, v}));
  }

  double log_bound(double v) override {
    const Moment exact = moment(v);
    return exact.exponent.real() + std::log(exact.factor.real());
  }

 protected:
  const ForwardPiece& piece_;
};

class DependentLaw final : public IndependentLaw {
 public:
  DependentLaw(const ForwardPiece& piece, const Dependence& dependence)
      : IndependentLaw(piece),
        driver_(dependence.driver),
        start_(dependence.start),
        loading_(dependence.loading),
        at_begin_(driver_, piece.begin, dependence.precision),
        at_end_(driver_, piece.end, dependence.precision) {}

  Outline outline() const override {
    Outline outline = IndependentLaw::outline();
    const Kink first = outline.kinks.front(), last = outline.kinks.back();
    outline.kinks.push_back(driven(first, driver_.psi, loading_, piece_.begin));
    outline.kinks.push_back(driven(last, driver_.psi, loading_, piece_.end));
    // At its default the driver is below its start, however far up it may have jumped.
    outline.add_driver(driver_.psi, {driver_.psi.moment_range().first, infinity}, loading_,
                       piece_.end);
    return outline;
  }

  Moment moment(Complex v) override {
    const Complex u = loading_ * v, pole = -piece_.slope(v);
    double edge = abscissa_of_convergence(driver_, start_, u.real());
    const bool falls = (pole.real() - edge) * piece_.end > least_fall;
    const MomentTransform wanted{u, pole, falls ? transform_at(driver_, start_, {u}, pole) : 0};
    if (!falls) edge = std::max(edge, pole.real());

    Moment result = times_exponential(at_end_(start_, wanted, edge), piece_.last.at({0, v}));
    if (piece_.begin > 0 || falls) {
      const Moment first =
          piece_.begin > 0 ? at_begin_(start_, wanted, edge) : Moment{0, -wanted.constant};
      result = result - times_exponential(first, piece_.first.at({0, v}));
    }
    result.exponent += piece_.log_density;
    if (v != 1.0 && u.real() < 0) {
      result.error += rounding_of_tilt(driver_.psi, u, piece_.end) * magnitude(result.factor);
    }
    return result;
  }

  /// For any real q, the integral is below G(u, q) times the largest exp(E(s) + q s).
  double log_bound(double v) override {
    const double u = loading_ * v, edge = abscissa_of_convergence(driver_, start_, u);
    const double gap = bounding_gap(edge, piece_.end), pole = -piece_.slope(v);
    const double q =
        std::max(edge + gap, piece_.begin > 0 ? std::min(pole, edge + 1 / piece_.begin) : pole);
    if (!std::isfinite(q)) return infinity;
    // Off the real axis, where roots can collide.
    const Complex transform = transform_at(driver_, start_, {u}, {q, gap / 8});
    return piece_.log_density + std::log(std::abs(transform)) +
           std::max(piece_.first(v) + q * piece_.begin, piece_.last(v) + q * piece_.end);
  }

 private:
  const Driver& driver_;
  const levy::QuasiStationary& start_;
  double loading_;
  TimeInversion at_begin_, at_end_;
};

}  // namespace

LogValue forward_loss(const ForwardPiece& piece, const Dependence* dependence, double side,
                      Tolerance goal) {
  if (!dependence) {
    IndependentLaw law(piece);
    return option_value(law, side, goal);
  }
  DependentLaw law(piece, *dependence);
  return option_value(law, side, goal);
}

}  // namespace firstpassage::credit
