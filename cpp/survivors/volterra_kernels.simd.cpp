// The sixteen targets lie across the lanes.

#include "survivors/volterra_kernels.hpp"

#include "runtime/simd.hpp"

namespace firstpassage::survivors {
namespace {

using namespace simd;
using gauss_panel::order;

/// Terms below exp(this) of the scale are left out.
constexpr double negligible_exponent = -70;
/// No term exceeds its scale by much, unless both are far below the range of doubles.
constexpr double highest_exponent = 200;
constexpr int max_pieces = 2000;

/// The free transition over a lag.
struct Step {
  Real damped, precision, peak;

  Step() = default;
  FIRSTPASSAGE_INLINE Step(const Diffusion& diffusion, Real lag)
      : damped(diffusion.damped(lag)),
        precision(1 / diffusion.variance(damped)),
        peak(inv_sqrt_two_pi * sqrt(precision)) {}
};

/// Integrates over one panel for one vector of targets.
///
/// With R^2 the target's time since the panel's origin, the source's root r = R - x^2 takes out the
/// root of the lag. Distances are measured back from an anchor, which is the target on its own
/// panel and otherwise the panel's end. The barrier's rise since the source is a divided difference
/// of its series, since the rounding of a plain difference would swamp the kernel at short lags.
class Coupler {
 public:
  Coupler(const Diffusion& diffusion, const Panel& target, const Panel& source, double age,
          std::size_t first)
      : diffusion_(diffusion), source_(source), sides_(source.sides), is_own_(&target == &source) {
    const Real node = load(&gauss_panel::nodes()[first]);
    span_ = is_own_ ? source.width * node : Real(source.width);
    anchor_ = source.low + span_;
    anchor_u_ = is_own_ ? 2 * node - 1 : Real(1.0);
    past_ = is_own_ ? Real(0.0) : age + load(&target.since[first]);
    near_x_ = sqrt(past_ / (sqrt(fma(anchor_, anchor_, past_)) + anchor_));
    for (std::size_t j = 0; j < sides_; ++j) {
      const Track &from = source.tracks[j], &own = target.tracks[j];
      const Real rise =
          is_own_ ? load(&from.rises[first]) : Real(gauss_panel::series_at(from.rise_series, 1));
      anchor_level_[j] = from.level + rise;
      for (std::size_t i = 0; i < sides_; ++i) {
        const Track& to = target.tracks[i];
        const Real to_rise = load(&to.rises[first]);
        ahead_[i][j] = is_own_ ? (to.level - from.level) + (to_rise - rise)
                               : (to.level - from.end_level()) + to_rise;
        is_coupled_[i][j] = !to.is_remote() && !from.is_remote();
      }
      approach_[j] = own.sign * load(&own.approaches[first]);
      log_weight_[j] = load(&own.log_weights[first]);
      speed_ = std::max(speed_, from.speed);
    }
  }

  /// Marches away from the anchor in pieces that grow, but over each of which the source's mean
  /// moves by a few deviations only, unless it is far from every target.
  void integrate(double smooth_lag) {
    const Real whole = offset_of(span_);
    Real done = 0.0;
    Real next = is_own_ ? sqrt(smooth_lag / (2 * anchor_)) : (grading - 1) * near_x_;
    if (!is_own_) {
      last_step_ = Step(diffusion_, past_);
      next = min(next, offset_after_travel(0.0, 0.0));
    }
    for (int piece = 0; any(done < whole); ++piece) {
      if (piece == max_pieces) throw ConvergenceError("the barrier moves too fast to follow");
      next = min(next, whole);
      add_piece(done, next - done);
      done = next;
      next = min(grading * (near_x_ + done) - near_x_, offset_after_travel(done, least_miss_));
    }
  }

  void store(Couplings& out, std::size_t first) const {
    for (std::size_t i = 0; i < sides_; ++i) {
      for (std::size_t j = 0; j < sides_; ++j) {
        for (std::size_t k = 0; k < order; ++k)
          sums_[i][j][k].store_unaligned(&out[i][j][k][first]);
      }
    }
  }

 private:
  /// x - near_x, for the source whose root is `back` before the anchor's; and the inverse.
  Real offset_of(Real back) const { return back / (sqrt(fma(near_x_, near_x_, back)) + near_x_); }
  Real back_of(Real offset) const { return offset * (2 * near_x_ + offset); }

  Real offset_after_travel(Real offset, Real miss) const {
    const Real deviation = 1 / sqrt(last_step_.precision), back = back_of(offset);
    const Real travel =
        max(resolved_deviations * deviation, miss - negligible_deviations * deviation);
    const Real speed = speed_ * (1 - diffusion_.kappa * last_step_.damped);
    const Real pace = max(2 * speed * (anchor_ - back), Real(smallest_normal));
    return offset_of(min(back + travel / pace, 2 * span_));
  }

  void add_piece(Real begin, Real length) {
    const double per_width = 2 / source_.width;
    const Row &nodes = gauss_panel::nodes(), &weights = gauss_panel::weights();
    for (std::size_t q = 0; q < order; ++q) {
      const Real offset = fma(length, Real(nodes[q]), begin), back = back_of(offset);
      const Real root = anchor_ - back, u = anchor_u_ - per_width * back;
      const Step step = last_step_ = Step(diffusion_, fma(back, anchor_ + root, past_));
      const Real weight = 4 * weights[q] * length * root * (near_x_ + offset) * step.peak;

      // T_k(u), and its divided difference between u and the anchor.
      Real basis[order + 1], slopes[order + 1];
      basis[0] = 1.0, basis[1] = u, slopes[0] = 0.0, slopes[1] = 1.0;
#pragma GCC unroll 16
      for (std::size_t k = 1; k < order; ++k) {
        basis[k + 1] = fms(u + u, basis[k], basis[k - 1]);
        slopes[k + 1] = fma(anchor_u_ + anchor_u_, slopes[k], basis[k] + basis[k] - slopes[k - 1]);
      }
      least_miss_ = infinity;
      for (std::size_t j = 0; j < sides_; ++j) {
        const Track& from = source_.tracks[j];
        Real climb = 0.0, log_weight = 0.0;
#pragma GCC unroll 16
        for (std::size_t k = order; k > 0; --k) {
          climb = fma(slopes[k], Real(from.rise_series[k]), climb);
          log_weight = fma(basis[k - 1], Real(from.log_weight_series[k - 1]), log_weight);
        }
        climb *= per_width * back;
        const Real lead = climb - diffusion_.drift_at(anchor_level_[j] - climb) * step.damped;
        for (std::size_t i = 0; i < sides_; ++i) {
          if (!is_coupled_[i][j]) continue;
          const Real miss = ahead_[i][j] + lead, pull = miss * step.precision;
          least_miss_ = min(least_miss_, abs(miss));
          const Real exponent = fnma(0.5 * miss, pull, log_weight - log_weight_[i]);
          const Mask counts = exponent > negligible_exponent;
          if (none(counts)) continue;
          const Real height =
              exp(clip(exponent, Real(negligible_exponent), Real(highest_exponent)));
          const Real term = select(counts, weight * height, Real(0.0)) *
                            fma(pull, Real(source_.tracks[i].sign), approach_[i]);
#pragma GCC unroll 16
          for (std::size_t k = 0; k < order; ++k)
            sums_[i][j][k] = fma(term, basis[k], sums_[i][j][k]);
        }
      }
    }
  }

  const Diffusion diffusion_;
  const Panel& source_;
  const std::size_t sides_;
  const bool is_own_;
  Real span_, anchor_, anchor_u_, past_, near_x_;
  Real anchor_level_[2], approach_[2], log_weight_[2];
  Real ahead_[2][2];  ///< the target's level less the anchor's
  bool is_coupled_[2][2];
  double speed_ = 0;
  Step last_step_;
  Real least_miss_;  ///< between a target and the mean from the last source
  Real sums_[2][2][order] = {};
};

}  // namespace

template <Isa isa>
Row VolterraKernels<isa>::log_density(const Diffusion& diffusion, std::span<const Source> sources,
                                      const Targets& targets, bool with_factors) {
  Row logs;
  for (std::size_t first = 0; first < order; first += width) {
    const Step step(diffusion, sources.front().age + load(&targets.since[first]));
    const Real rise = load(&targets.rises[first]), half = -0.5 * step.precision;
    const auto exponent = [&](const Source& source) {
      const Real miss = fnma(Real(diffusion.drift_at(source.level + source.rise)), step.damped,
                             ((targets.level - source.level) - source.rise) + rise);
      return fma(half * miss, miss, Real(source.log_mass));
    };
    Real top = -infinity, sum = 0.0;
    for (const Source& source : sources) top = max(top, exponent(source));
    for (const Source& source : sources) {
      const Real excess = exponent(source) - top;
      if (all(excess < negligible_exponent)) continue;
      sum = fma(exp(max(excess, Real(negligible_exponent))), Real(with_factors ? source.factor : 1),
                sum);
    }
    (top + log(sum * step.peak)).store_unaligned(&logs[first]);
  }
  return logs;
}

template <Isa isa>
void VolterraKernels<isa>::add(const Diffusion& diffusion, std::span<const Source> sources,
                               const Targets& targets, const Row& log_scales, const Row* approaches,
                               Sums& sums) {
  for (std::size_t first = 0; first < order; first += width) {
    const Real since = load(&targets.since[first]), rise = load(&targets.rises[first]);
    const Real scale = load(&log_scales[first]);
    const Real approach = approaches ? load(approaches->data() + first) : Real(0.0);
    Real value = load(&sums.values[first]), size = load(&sums.sizes[first]);
    Step step(diffusion, 1.0);
    double age = not_a_number;
    for (const Source& source : sources) {
      if (source.age != age) step = Step(diffusion, (age = source.age) + since);
      const Real miss = fnma(Real(diffusion.drift_at(source.level + source.rise)), step.damped,
                             ((targets.level - source.level) - source.rise) + rise);
      const Real pull = miss * step.precision;
      const Real exponent = fnma(0.5 * miss, pull, source.log_mass - scale);
      if (all(exponent < negligible_exponent)) continue;
      const Real density =
          step.peak * exp(clip(exponent, Real(negligible_exponent), Real(highest_exponent)));
      value = fma(approaches ? density * (pull + approach) : density, Real(source.factor), value);
      size = fma(approaches ? density * (abs(pull) + abs(approach)) : density, Real(source.size),
                 size);
    }
    value.store_unaligned(&sums.values[first]);
    size.store_unaligned(&sums.sizes[first]);
  }
}

template <Isa isa>
void VolterraKernels<isa>::couple(const Diffusion& diffusion, const Panel& target,
                                  const Panel& source, double age, double smooth_lag,
                                  Couplings& out) {
  for (std::size_t first = 0; first < order; first += width) {
    Coupler coupler(diffusion, target, source, age, first);
    coupler.integrate(smooth_lag);
    coupler.store(out, first);
  }
}

template struct VolterraKernels<target>;

}  // namespace firstpassage::survivors
