// The law of a jump diffusion's exit from between two barriers, from the transform F of
// exit_transform.hpp. The upper side is the lower side of the mirror image.
//
// The density, the cdf and the tail of a side have the transforms F, F / q and (F(0) - F) / q, and
// are inverted by math/bromwich.hpp. At late times the line lies just right of the first pole of F,
// so both tails keep their relative accuracy. The probability and the moments of a side are Taylor
// coefficients of F at 0.

#include "levy/exits.hpp"

#include <map>

#include "brownian/strip_side.hpp"
#include "levy/exit_transform.hpp"
#include "levy/jumps.hpp"
#include "math/bromwich.hpp"
#include "runtime/memo.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

/// Beyond so many nodes, only the line in use is kept.
constexpr std::size_t most_kept_nodes = 20'000;
/// The rounding of a transform, over the size of its terms. The linear system costs a few digits.
constexpr double term_rounding = 8 * epsilon;
/// Within this of 1, a transform is taken from its excess over 1, which has more digits.
constexpr double near_one = 0.5;
/// A line keeps this share of a unit away from the double root, and a point of the real axis this
/// share of its distance from the first pole. Either leaves enough digits for its purpose.
constexpr double line_clearance = 1.0 / 64, point_clearance = 1e-6;
/// The curves are exponential after so many decay times, plus so many times (width / sigma)^2, in
/// which the other modes have gone.
constexpr double settled_decays = 2000, settled_crossings = 10;
/// Before this share of the shortest scale of time, the leading terms are exact to rounding.
constexpr double earliest_share = 1e-16;
/// A draw is simulated if it takes about this many jumps at most.
constexpr double most_simulated_jumps = 300;
constexpr int max_simulation_steps = 100'000'000;
/// On half of Cauchy's circle. Its radius is a third of the distance to the pole at most.
constexpr int circle_points = 16;
/// The radius is halved until the logarithm of the transform changes by less than this across it.
constexpr double circle_log_range = 2;
constexpr int max_radius_halvings = 200;

/// The exit at the lower barrier.
class LowerExit {
 public:
  LowerExit(Exponent psi, double below, double above, double decay_rate)
      : psi_(std::move(psi)), below_(below), above_(above), decay_rate_(decay_rate) {}
  LowerExit(const LowerExit&) = delete;

  /// The logarithm of the transform at a point, and its first two derivatives.
  struct LogDerivatives {
    double log, slope, curvature;
  };

  /// By Cauchy's integral, since two roots can meet on the real axis.
  LogDerivatives expand(double centre) {
    double radius = (centre + decay_rate_) / 3;
    const auto log_range = [&] { return at(centre - radius).log() - at(centre + radius).log(); };
    for (int k = 0; k < max_radius_halvings && log_range() > circle_log_range; ++k) radius /= 2;
    const ExitTransform reference = at(centre + radius);
    const bool is_near_one = std::abs(reference.excess) < near_one;
    std::array<double, 3> taylor{};
    for (int k = 0; k < circle_points; ++k) {
      const Complex turn = std::polar(1.0, pi * (k + 0.5) / circle_points);
      const ExitTransform f = transform(Roots(psi_, centre + radius * turn));
      Complex term = is_near_one ? f.excess : f.scaled * exponential(f.log_scale - reference.log());
      for (double& coefficient : taylor) {
        coefficient += term.real() / circle_points;
        term = term * std::conj(turn);
      }
    }
    const double value = is_near_one + taylor[0], slope = taylor[1] / (value * radius);
    return {is_near_one ? std::log1p(taylor[0]) : reference.log() + std::log(value), slope,
            2 * taylor[2] / (value * radius * radius) - slope * slope};
  }

  const LogDerivatives& at_zero() { return at_zero_ ? *at_zero_ : at_zero_.emplace(expand(0)); }

  LogValue invert(ExitCurve curve, double t) {
    const double unit = std::exp2(std::floor(-std::log2(t)));
    const double lowest = curve == ExitCurve::cdf ? 0 : -decay_rate_;
    const LogHeight height = [&](double q) {
      const Term term = term_of(curve, at(q), q, false);
      return q * t + term.log_scale.real() + std::log(std::abs(term.value));
    };
    BromwichLine line = line_through(find_saddle(height, unit, lowest), height, unit, lowest);
    line.abscissa = clear_of_double_root(line.abscissa, line_clearance * unit);
    if (kept_nodes_ > most_kept_nodes) {
      std::erase_if(lines_, [&](const auto& kept) { return kept.first != line; });
      real_points_.clear(), kept_nodes_ = 0;
    }
    Line& nodes = lines_.try_emplace(line, psi_, line.abscissa).first->second;

    // A constant in the transform adds nothing after time 0 but rounding.
    const bool drops_one = std::abs(at(line.abscissa).excess) < near_one;
    const Term first = term_of(curve, at(line.abscissa), line.abscissa, drops_one);
    const double log_scale = first.log_scale.real() + std::log(first.size);
    Samples& samples = nodes.samples[std::size_t(curve)];
    const auto sample = [&](std::size_t count) -> const Samples& {
      check_interrupt();
      while (samples.count < count) {
        const Complex q(line.abscissa, double(samples.count) * line.step);
        if (samples.count == nodes.values.size()) {
          nodes.roots.move_to(q);
          nodes.values.push_back(transform(nodes.roots));
          ++kept_nodes_;
        }
        const Term term = term_of(curve, nodes.values[samples.count], q, drops_one);
        const Complex factor = exponential(term.log_scale - log_scale), value = term.value * factor;
        const double rounding = term_rounding + epsilon * magnitude(term.log_scale);
        samples.append(value.real(), value.imag(), rounding * term.size * magnitude(factor));
      }
      return samples;
    };
    const LogValue exponent_rounding{0, 2 * epsilon * std::abs(line.abscissa * t)};
    return firstpassage::invert({sample, log_scale}, line, t) * exponent_rounding;
  }

 private:
  struct Line {
    Line(const Exponent& psi, double abscissa) : roots(psi, abscissa) {}
    Roots roots;
    std::vector<ExitTransform> values;
    std::array<Samples, 3> samples;  ///< for each curve
  };

  struct Term {
    Complex log_scale, value;
    double size;
  };

  ExitTransform transform(const Roots& roots) const {
    return lower_exit_transform(psi_, roots, below_, above_);
  }

  /// Two roots meet at the minimum of psi, and round parameters can put a point exactly there.
  double clear_of_double_root(double q, double margin) const {
    return std::abs(q - least_exponent_) < margin ? least_exponent_ + margin : q;
  }

  /// On the real axis, well enough to choose lines and scales by.
  ExitTransform at(double q) {
    return recall(real_points_, q, [&] {
      ++kept_nodes_;
      return transform(Roots(psi_, clear_of_double_root(q, point_clearance * (q + decay_rate_))));
    });
  }

  /// The transform of a curve: F, F / q, or (F(0) - F) / q.
  Term term_of(ExitCurve curve, const ExitTransform& f, Complex q, bool drops_one) {
    if (curve == ExitCurve::density) {
      return drops_one ? Term{0, f.excess, f.excess_size} : Term{f.log_scale, f.scaled, f.size};
    }
    const Complex per_q = reciprocal(q);
    if (curve == ExitCurve::cdf) return {f.log_scale, f.scaled * per_q, f.size * magnitude(per_q)};
    const double log_whole = at_zero().log;
    if (log_whole > -near_one && magnitude(f.excess) < 2 * near_one) {
      return {0, (std::expm1(log_whole) - f.excess) * per_q,
              (f.excess_size - log_whole) * magnitude(per_q)};
    }
    const double top = std::max(log_whole, f.log()), whole = std::exp(log_whole - top);
    const Complex factor = exponential(f.log_scale - top);
    return {top, (whole - f.scaled * factor) * per_q,
            (whole + f.size * magnitude(factor)) * magnitude(per_q)};
  }

  Exponent psi_;
  double below_, above_, decay_rate_;
  double least_exponent_ = Frame::at_minimum(psi_).level;
  std::optional<LogDerivatives> at_zero_;
  std::map<BromwichLine, Line> lines_;
  std::map<double, ExitTransform> real_points_;
  std::size_t kept_nodes_ = 0;
};

class JumpExit final : public Exit {
 public:
  JumpExit(Exponent psi, double below, double above)
      : psi_(std::move(psi)), below_(below), above_(above) {}

  LogValue curve(ExitSide side, ExitCurve curve, double t) override {
    const double settled =
        settled_decays / final_hazard() + settled_crossings * std::pow(width() / psi_.sigma(), 2);
    if (t < early_) return early_curve(side, curve, t);
    if (t <= settled) return at(side).invert(curve, t);
    if (curve == ExitCurve::cdf) return {log_probability(side)};
    const LogValue then = at(side).invert(curve, settled);
    return {then.log - final_hazard() * (t - settled), then.error};
  }

  double log_probability(ExitSide side) override { return at(side).at_zero().log; }
  double mean(ExitSide side) override { return -at(side).at_zero().slope; }
  double variance(ExitSide side) override { return at(side).at_zero().curvature; }
  double log_laplace(ExitSide side, double s) override {
    return s > -final_hazard() ? at(side).expand(s).log : infinity;
  }

  double final_hazard() override {
    if (!decay_rate_) decay_rate_ = exit_decay_rate(psi_, width());
    return *decay_rate_;
  }
  double time_scale() override {
    return below_ * above_ / (psi_.variance() + std::abs(psi_.mean()) * width());
  }
  double initial_density(ExitSide side) override {
    return std::exp(side == ExitSide::lower ? psi_.mirrored().log_jump_rate_over(below_)
                                            : psi_.log_jump_rate_over(above_));
  }

  /// Draws a Brownian exit and the wait for a jump. If the jump comes first, the position just
  /// before it is a free one whose bridge stays inside.
  std::optional<ExitDraw> simulate(RandomStream& random) override {
    const double root_unit = width() / psi_.sigma(), unit = root_unit * root_unit;
    const double v = psi_.drift() / psi_.sigma() * root_unit, intensity = jumps_.intensity();
    if (intensity * time_scale() > most_simulated_jumps) return {};
    double w = below_ / width(), far = above_ / width(), elapsed = 0;
    for (int step = 0; step < max_simulation_steps; ++step) {
      if (step % 1024 == 1023) check_interrupt();
      const double wait = random.exponential() / (intensity * unit);
      const auto [u, side] = brownian::draw_strip_exit({w, far, v, 0}, random);
      if (u <= wait) return ExitDraw{(elapsed + u) * unit, side};
      double move;
      do {
        move = v * wait + std::sqrt(wait) * random.normal();
        if (++step % 1024 == 0) check_interrupt();
      } while (step < max_simulation_steps &&
               !(move > -w && move < far &&
                 random.uniform() < brownian::bridge_stays(w, w + move, wait)));
      move += jumps_.draw(random) / width();
      w += move, far -= move, elapsed += wait;
      if (step < max_simulation_steps && (w <= 0 || far <= 0)) {
        return ExitDraw{elapsed * unit, w <= 0 ? ExitSide::lower : ExitSide::upper};
      }
    }
    throw ConvergenceError("a jump diffusion's exit could not be drawn");
  }

 private:
  double width() const { return below_ + above_; }

  /// A time that is short beside every scale of the problem.
  double early_time() const {
    double length = std::min(below_, above_);
    if (!psi_.poles().empty()) length = std::min(length, 1 / psi_.steepest_rate());
    return earliest_share / (std::pow(psi_.sigma() / length, 2) + std::abs(psi_.drift()) / length +
                             psi_.intensity());
  }

  /// At first only one jump can reach a barrier, at a steady rate; or, on a side with none, the
  /// noise.
  LogValue early_curve(ExitSide side, ExitCurve curve, double t) {
    if (curve == ExitCurve::tail) return {log_probability(side)};
    const bool is_lower = side == ExitSide::lower;
    if ((is_lower ? psi_.down_poles() : psi_.up_poles()).empty()) {
      return {-std::pow((is_lower ? below_ : above_) / psi_.sigma(), 2) / (2 * t)};
    }
    const LogValue then = at(side).invert(ExitCurve::density, early_);
    return {then.log + (curve == ExitCurve::cdf ? std::log(t) : 0), then.error};
  }

  LowerExit& at(ExitSide side) {
    std::optional<LowerExit>& exit = sides_[std::size_t(side)];
    if (!exit && side == ExitSide::lower) exit.emplace(psi_, below_, above_, final_hazard());
    if (!exit) exit.emplace(psi_.mirrored(), above_, below_, final_hazard());
    return *exit;
  }

  Exponent psi_;
  double below_, above_;
  Jumps jumps_{psi_};
  double early_ = early_time();
  std::optional<double> decay_rate_;
  std::array<std::optional<LowerExit>, 2> sides_;
};

}  // namespace

JumpExits::JumpExits(std::shared_ptr<const Processes> processes, std::vector<Case> members,
                     Column start, Column lower, Column upper)
    : Exits(members.size()),
      processes_(std::move(processes)),
      members_(std::move(members)),
      start_(std::move(start)),
      lower_(std::move(lower)),
      upper_(std::move(upper)) {
  group_by([&](Case k) {
    const Exponent psi = processes_->exponent(members_[k]);
    std::vector row{start_[k], lower_[k], upper_[k], psi.drift(), psi.sigma()};
    for (const auto& [intensity, rate] : psi.poles()) row.insert(row.end(), {intensity, rate});
    return row;
  });
}

std::unique_ptr<Exit> JumpExits::make(Case k) const {
  if (start_[k] <= lower_[k]) return immediate_exit(ExitSide::lower);
  if (start_[k] >= upper_[k]) return immediate_exit(ExitSide::upper);
  Exponent psi = processes_->exponent(members_[k]);
  if (psi.sigma() == 0) throw InputError("the exit of a jump diffusion needs a positive sigma");
  return std::make_unique<JumpExit>(std::move(psi), start_[k] - lower_[k], upper_[k] - start_[k]);
}

}  // namespace firstpassage::levy
