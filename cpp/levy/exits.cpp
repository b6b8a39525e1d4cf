// The curves are Laplace inversions along a line near the saddle point, which at late times lies
// just right of the first pole. So both tails keep their relative accuracy.

#include "levy/exits.hpp"

#include <map>

#include "brownian/strip_side.hpp"
#include "levy/exit_transform.hpp"
#include "levy/jumps.hpp"
#include "math/bromwich.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::levy {
namespace {

/// Two sums of different lengths must agree this well.
constexpr double tolerance = 1e-11;
constexpr int first_level = 2, last_level = 30;
constexpr std::size_t most_kept_nodes = 20'000;
/// From this many decay times on, and once the other modes have gone, the curves are exponential.
constexpr double settled_decays = 2000;
/// Before this share of the shortest scale of time, the leading terms are exact to rounding.
constexpr double earliest_share = 1e-16;
/// A draw is simulated if it takes about this many jumps at most.
constexpr double most_simulated_jumps = 300;
constexpr int max_simulation_steps = 100'000'000;
/// On half of Cauchy's circle. Its radius is a third of the distance to the pole at most.
constexpr int circle_points = 16;

/// The exit at the lower barrier.
class LowerExit {
 public:
  LowerExit(Exponent psi, double below, double above, double decay_rate)
      : psi_(std::move(psi)), below_(below), above_(above), decay_rate_(decay_rate) {}
  LowerExit(const LowerExit&) = delete;

  /// The logarithm of the transform at a point, and its first two derivatives.
  struct Expansion {
    double log, slope, curvature;
  };

  /// By Cauchy's integral, since two roots can meet on the real axis.
  Expansion expand(double centre) {
    double radius = (centre + decay_rate_) / 3;
    for (int k = 0; k < 200 && at(centre - radius).log() - at(centre + radius).log() > 2; ++k)
      radius /= 2;
    const ExitTransform reference = at(centre + radius);
    const bool is_near_one = std::abs(reference.excess) < 0.5;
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

  const Expansion& at_zero() {
    if (!at_zero_) at_zero_ = expand(0);
    return *at_zero_;
  }

  double initial_density() const {
    double sum = 0;
    for (const auto& [intensity, rate] : psi_.down_poles())
      sum += intensity * std::exp(rate * below_);
    return std::max(sum, 0.0);
  }

  LogValue invert(ExitCurve curve, double t) {
    if (kept_nodes_ > most_kept_nodes) lines_.clear(), real_points_.clear(), kept_nodes_ = 0;
    const double unit = std::exp2(std::floor(-std::log2(t)));
    const double lowest = curve == ExitCurve::cdf ? 0 : -decay_rate_;
    const LogHeight height = [&](double q) {
      const Term term = term_of(curve, at(q), q, false);
      return q * t + term.log_scale.real() + std::log(std::abs(term.value));
    };
    BromwichLine line = line_through(find_saddle(height, unit, lowest), height, unit, lowest);
    line.abscissa = clear_of_double_root(line.abscissa, unit / 64);
    Line& nodes = lines_.try_emplace(line, psi_, line.abscissa).first->second;

    // A constant in the transform adds nothing after time 0 but rounding.
    const bool drops_one = std::abs(at(line.abscissa).excess) < 0.5;
    const Term first = term_of(curve, at(line.abscissa), line.abscissa, drops_one);
    const double log_scale = first.log_scale.real() + std::log(first.size);
    std::vector<double> terms;
    double before = not_a_number, noise = 0;
    for (int level = first_level;; ++level) {
      check_interrupt();
      for (std::size_t k = terms.size(); k < node_count(level); ++k) {
        if (k == nodes.values.size()) {
          nodes.roots.move_to(line.node(k));
          nodes.values.push_back(transform(nodes.roots));
          ++kept_nodes_;
        }
        const Term term = term_of(curve, nodes.values[k], line.node(k), drops_one);
        const Complex factor =
            exponential(term.log_scale - log_scale + Complex(0, double(k) * line.step * t));
        terms.push_back((k == 0 ? 0.5 : 1) * (term.value * factor).real());
        noise = std::hypot(noise, 4 * epsilon * term.size * magnitude(factor));
      }
      const double sum = faded_sum(terms, level), change = std::abs(sum - before);
      if (change < tolerance * sum + 10 * noise || level == last_level) {
        LogValue result = LogValue::of_sum(line.abscissa * t + log_scale + std::log(line.step / pi),
                                           sum, change + noise);
        result.error += 2 * epsilon * std::abs(line.abscissa * t);
        return result;
      }
      before = sum;
    }
  }

 private:
  struct Line {
    Line(const Exponent& psi, double abscissa) : roots(psi, abscissa) {}
    Roots roots;
    std::vector<ExitTransform> values;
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
  const ExitTransform& at(double q) {
    const auto found = real_points_.find(q);
    if (found != real_points_.end()) return found->second;
    ++kept_nodes_;
    return real_points_
        .emplace(q, transform(Roots(psi_, clear_of_double_root(q, 1e-6 * (q + decay_rate_)))))
        .first->second;
  }

  /// The transform of a curve: F, F / q, or (F(0) - F) / q.
  Term term_of(ExitCurve curve, const ExitTransform& f, Complex q, bool drops_one) {
    if (curve == ExitCurve::density) {
      return drops_one ? Term{0, f.excess, f.excess_size} : Term{f.log_scale, f.scaled, f.size};
    }
    const Complex per_q = reciprocal(q);
    if (curve == ExitCurve::cdf) return {f.log_scale, f.scaled * per_q, f.size * magnitude(per_q)};
    const double log_whole = at_zero().log;
    if (log_whole > -0.5 && magnitude(f.excess) < 1) {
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
  std::optional<Expansion> at_zero_;
  std::map<BromwichLine, Line> lines_;
  std::map<double, ExitTransform> real_points_;
  std::size_t kept_nodes_ = 0;
};

class JumpExit final : public Exit {
 public:
  JumpExit(Exponent psi, double below, double above)
      : psi_(std::move(psi)),
        below_(below),
        above_(above),
        up_(psi_.up_poles()),
        down_(psi_.down_poles()) {}

  LogValue curve(ExitSide side, ExitCurve curve, double t) override {
    const double settled =
        settled_decays / final_hazard() + 10 * std::pow(width() / psi_.sigma(), 2);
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
  double initial_density(ExitSide side) override { return at(side).initial_density(); }

  /// Draws a Brownian exit and the wait for a jump. If the jump comes first, the position just
  /// before it is a free one whose bridge stays inside.
  std::optional<ExitDraw> simulate(RandomStream& random) override {
    const double root_unit = width() / psi_.sigma(), unit = root_unit * root_unit;
    const double v = psi_.drift() / psi_.sigma() * root_unit,
                 intensity = up_.intensity() + down_.intensity();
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
      const bool is_up = random.uniform() * intensity < up_.intensity() || down_.intensity() == 0;
      move += (is_up ? up_.draw(random) : -down_.draw(random)) / width();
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
  JumpSizes up_, down_;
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
