#include "laws/exit_law.hpp"

#include "laws/pointwise_law.hpp"
#include "math/roots.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

/// The largest estimate of a relative error that passes. The estimates are pessimistic.
constexpr double exit_tolerance = 1e-7;
constexpr const char* subject = "the law of the exit at t = ";
constexpr double log_half = -std::numbers::ln2;
/// Below this log survival, the rounding of two logarithms would spoil the hazard. It is then the
/// slope of that logarithm, over this share of the time.
constexpr double remote_exit_survival = -1e6, slope_step = 1e-4;
/// A side at least this likely is drawn by waiting for it, for so many attempts.
constexpr double common_side = 0.02;
constexpr int max_attempts = 4000;
/// A search for a quantile doubles the time, but at first lets survival fall only this far below
/// the level, in the logarithm. A narrow law would otherwise be solved until it underflows.
constexpr double first_depth = 4;
constexpr int max_doublings = 100;
/// The log of a tail has passed the level by the first of these, and has stalled if a step gains
/// less than the second. It is cut off at the third, so that one that underflows still
/// interpolates.
constexpr double least_margin = 1e-9, least_gain = 1e-12, largest_margin = 1e3;

/// The law of one part of one exit.
class Part final : public PointwiseLaw {
 public:
  Part(Exit& exit, ExitPart part, bool is_given) : exit_(exit), part_(part), is_given_(is_given) {
    if (!is_given) return;
    log_condition_ = log_probability();
    is_given_ = part != ExitPart::either || exit.probability_of_staying() > 0;
  }

  std::size_t size() const override { return 1; }

  double operator()(Quantity quantity, double x) const {
    using enum Quantity;
    // The chance of either side may underflow, but its logarithm does not.
    if (quantity == logcdf && x == infinity && hit_probability(0) < 0.5) return log_probability();
    if (quantity == logsf && x == infinity && miss_probability(0) == 0) return log_other_side();
    if (quantity != ppf && quantity != isf) return value(quantity, 0, x);
    const auto found =
        quantity == ppf ? quantile_on_the_way(x, 1 - x) : quantile_on_the_way(1 - x, x);
    const double t = found ? *found : value(quantity, 0, x);
    // The last exits come when the barriers meet.
    const bool is_last =
        t == infinity && x == (quantity == ppf ? hit_probability(0) : miss_probability(0));
    return is_last ? exit_.end() : t;
  }

  double hit_probability(Case) const override {
    return is_given_ ? 1 : std::exp(log_probability());
  }
  double mean(Case) const override {
    if (const auto both = mean_of_both(1, 0, 0)) return *both;
    return average([&](ExitSide side) { return exit_.mean(side); });
  }
  double variance(Case) const override {
    const double centre = mean(0);
    if (centre == infinity) return infinity;
    if (const auto both = mean_of_both(2, centre, 0)) return *both;
    return average([&](ExitSide side) {
      return exit_.variance(side) + std::pow(exit_.mean(side) - centre, 2);
    });
  }

  double draw_given(RandomStream& random) const {
    for (int k = 0; k < max_attempts && log_condition_ > std::log(common_side); ++k) {
      const std::optional<ExitDraw> drawn = exit_.simulate(random);
      if (!drawn) break;
      if (drawn->time < infinity && counts(drawn->side)) return drawn->time;
    }
    return (*this)(Quantity::ppf, random.uniform());
  }

 private:
  bool counts(ExitSide side) const { return part_ == ExitPart::either || part_ == ExitPart(side); }

  double log_probability() const {
    if (part_ != ExitPart::either) return std::min(exit_.log_probability(ExitSide(part_)), 0.0);
    if (const double stay = exit_.probability_of_staying(); stay < 0.5) return std::log1p(-stay);
    return add_logs(exit_.log_probability(ExitSide::lower), exit_.log_probability(ExitSide::upper));
  }

  /// Of a part that is one side.
  ExitSide other_side() const { return ExitSide(part_ == ExitPart::lower); }

  /// The log of the chance of an exit that does not count.
  double log_other_side() const {
    return is_given_ || part_ == ExitPart::either ? -infinity : exit_.log_probability(other_side());
  }

  /// A curve of this law, whose tail also holds the paths that never count.
  LogValue total(ExitCurve curve, double t) const {
    if (curve == ExitCurve::tail && !is_given_) {
      const LogValue alive = exit_.survival(t);
      return part_ == ExitPart::either ? alive
                                       : alive + exit_.curve(other_side(), ExitCurve::cdf, t);
    }
    LogValue sum;
    for (const ExitSide side : both_sides) {
      if (counts(side)) sum = sum + exit_.curve(side, curve, t);
    }
    return {sum.log - log_condition_, sum.error};
  }

  double checked_log(const LogValue& value, double t) const {
    // A search for a quantile needs no more than a bound of a number that underflows.
    return is_searching_ ? value.checked_log_or_bound(exit_tolerance, subject, t)
                         : value.checked_log(exit_tolerance, subject, t);
  }

  /// The cdf or the tail, or its logarithm, from whichever of the two is the smaller.
  double probability(ExitCurve curve, double t, bool is_log) const {
    if (const LogValue own = total(curve, t); own.log < log_half)
      return is_log ? checked_log(own, t) : own.checked_value(exit_tolerance, subject, t);
    const ExitCurve other = curve == ExitCurve::cdf ? ExitCurve::tail : ExitCurve::cdf;
    const double rest = total(other, t).checked_value(exit_tolerance, subject, t);
    return is_log ? std::log1p(-rest) : 1 - rest;
  }

  double cdf(Case, double t) const override { return probability(ExitCurve::cdf, t, false); }
  double sf(Case, double t) const override { return probability(ExitCurve::tail, t, false); }
  double logcdf(Case, double t) const override { return probability(ExitCurve::cdf, t, true); }
  double logsf(Case, double t) const override { return probability(ExitCurve::tail, t, true); }

  double pdf(Case, double t) const override {
    const LogValue density = total(ExitCurve::density, t);
    if (!exit_.is_solved_forwards()) return density.checked_value(exit_tolerance, subject, t);
    return density.error < 1 ? std::exp(density.log) : 0;
  }
  double logpdf(Case, double t) const override {
    return checked_log(total(ExitCurve::density, t), t);
  }

  double hazard(Case, double t) const override {
    const double log_above = checked_log(total(ExitCurve::tail, t), t), step = slope_step * t;
    if (log_above == -infinity) return infinity;
    if (log_above < remote_exit_survival)
      return (logsf(0, t - step) - logsf(0, t + step)) / (2 * step);
    const LogValue density = total(ExitCurve::density, t);
    const LogValue ratio{density.log - log_above, density.error};
    if (exit_.is_solved_forwards()) return ratio.error < 1 ? std::exp(ratio.log) : 0;
    return ratio.underflows() ? 0 : std::exp(checked_log(density, t) - log_above);
  }

  double laplace(Case, double s) const override {
    if (const auto both = mean_of_both(0, 0, s)) return *both;
    double log = -infinity;
    for (const ExitSide side : both_sides) {
      if (counts(side)) log = add_logs(log, exit_.log_laplace(side, s));
    }
    return std::exp(log - log_condition_);
  }

  double quantile(Case, double below, double above) const override {
    is_searching_ = true;
    const double t = PointwiseLaw::quantile(0, below, above);
    is_searching_ = false;
    return t;
  }

  /// A law that is solved forwards is followed no further than the quantile needs. In particular
  /// most need not wait for the hit probability, which asks about the end of time.
  std::optional<double> quantile_on_the_way(double below, double above) const {
    if (!exit_.is_solved_forwards() || !(below > 0 && above > 0)) return {};
    const double log_level = std::log(std::min(below, above));
    const ExitCurve curve = below < above ? ExitCurve::cdf : ExitCurve::tail;
    const auto margin = [&](double t) {
      const double gap = total(curve, t).log - log_level;
      return std::clamp(below < above ? gap : -gap, -largest_margin, largest_margin);
    };
    double t = exit_.time_scale(), now = margin(t), depth = first_depth;
    if (now > least_margin) return quantile(0, below, above);
    for (int step = 0; step < max_doublings; ++step) {
      const double next = exit_.time_short_of(2 * t, log_level + log_condition_ - depth);
      if (next < 2 * t) depth *= 2;
      if (next <= t) continue;
      const double then = margin(next);
      if (then > least_margin) {
        const double root = now >= 0 ? quantile(0, below, above)
                                     : find_root(margin, t, next, now, then, "a quantile");
        probability(curve, root, true);  // raises if it is inaccurate
        return root;
      }
      if (now > -largest_margin && !(then > now + least_gain) && now != log_level) break;
      t = next;
      now = then;
    }
    return {};
  }

  double miss_probability(Case) const override {
    if (is_given_) return 0;
    return std::min(exit_.probability_of_staying() + std::exp(log_other_side()), 1.0);
  }

  /// Whether some paths never count, however few.
  bool is_defective() const {
    return !is_given_ && (exit_.probability_of_staying() > 0 || log_other_side() > -infinity);
  }

  double mass_at_origin(Case) const override {
    const std::optional<ExitSide> side = exit_.immediate_side();
    return side && counts(*side);
  }

  double pdf_at_origin(Case) const override {
    double sum = 0;
    for (const ExitSide side : both_sides) sum += counts(side) ? exit_.initial_density(side) : 0;
    return sum > 0 ? sum * std::exp(-log_condition_) : 0;
  }

  double final_hazard(Case) const override { return is_defective() ? 0 : exit_.final_hazard(); }
  double time_scale(Case) const override { return exit_.time_scale(); }

  std::optional<double> mean_of_both(int power, double centre, double s) const {
    if (part_ != ExitPart::either || (power > 0 && is_defective())) return {};
    const std::optional<double> log = exit_.log_mean_of_both(power, centre, s);
    return log ? std::optional(std::exp(*log - log_condition_)) : std::nullopt;
  }

  /// Of a moment, over the sides that count.
  double average(const std::function<double(ExitSide)>& moment) const {
    if (is_defective()) return infinity;
    if (part_ != ExitPart::either) return moment(ExitSide(part_));
    double sum = 0;
    for (const ExitSide side : both_sides) {
      const double share = std::exp(exit_.log_probability(side) - log_condition_);
      if (share > 0) sum += share * moment(side);
    }
    return sum;
  }

  Exit& exit_;
  ExitPart part_;
  bool is_given_;
  double log_condition_ = 0;
  mutable bool is_searching_ = false;
};

/// Visits the positions at which a quick way has left `out` not finite.
void for_each_open(const Exits& exits, std::span<const Case> cases, std::span<const double> out,
                   const Exits::Visit& visit) {
  std::vector<std::size_t> open;
  std::vector<Case> open_cases;
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (std::isfinite(out[i])) continue;
    open.push_back(i);
    open_cases.push_back(cases[i]);
  }
  exits.for_each(open_cases, [&](Exit& exit, std::size_t k) { visit(exit, open[k]); });
}

}  // namespace

ExitDraw draw_exit(Exit& exit, RandomStream& random) {
  if (const std::optional<ExitDraw> drawn = exit.simulate(random)) return *drawn;
  const double t = Part(exit, ExitPart::either, false)(Quantity::ppf, random.uniform());
  if (!(t > 0 && t < infinity)) return {t, ExitSide::lower};
  const double log_odds = exit.curve(ExitSide::lower, ExitCurve::density, t).log -
                          exit.curve(ExitSide::upper, ExitCurve::density, t).log;
  return {t, random.uniform() * (1 + std::exp(log_odds)) < 1 ? ExitSide::upper : ExitSide::lower};
}

void draw(const Exits& exits, Seed seed, std::span<const Case> cases, std::span<double> times,
          std::span<bool> is_upper, int threads) {
  parallel_for(times.size(), exits.grain(), threads, [&](std::size_t begin, std::size_t end) {
    const auto which = cases.subspan(begin, end - begin);
    if (std::ranges::max(which) >= exits.size()) throw InputError("no such parameter set");
    std::vector<ExitSide> sides(which.size());
    exits.draw(seed, begin, which, times.subspan(begin, which.size()), sides);
    for (std::size_t i = begin; i < end; ++i) {
      is_upper[i] = (sides[i - begin] == ExitSide::upper) & (times[i] < infinity);
    }
  });
}

void side_log_densities(const Exits& exits, std::span<const Case> cases,
                        std::span<const double> times, std::span<const bool> is_upper,
                        std::span<double> out, int threads) {
  parallel_for(out.size(), exits.grain(), threads, [&](std::size_t begin, std::size_t end) {
    const std::size_t count = end - begin;
    std::vector<Case> which(count);
    std::vector<ExitSide> sides(count);
    for (std::size_t i = 0; i < count; ++i) {
      which[i] = cases.empty() ? begin + i : cases[begin + i];
      if (which[i] >= exits.size()) throw InputError("no such parameter set");
      sides[i] = ExitSide(is_upper[begin + i]);
    }
    const std::span logs = out.subspan(begin, count);
    exits.try_log_densities(which, sides, times.subspan(begin, count), logs);
    for_each_open(exits, which, logs, [&](Exit& exit, std::size_t i) {
      logs[i] = Part(exit, ExitPart(sides[i]), false)(Quantity::logpdf, times[begin + i]);
    });
  });
}

void ExitLaw::evaluate(Quantity quantity, std::span<const Case> cases, std::span<const double> x,
                       std::span<double> out) const {
  const Exits::Visit answer = [&](Exit& exit, std::size_t i) {
    out[i] = Part(exit, part_, is_given_)(quantity, x[i]);
  };
  const bool is_density = quantity == Quantity::pdf || quantity == Quantity::logpdf;
  if (is_given_ || !is_density) return exits_->for_each(cases, answer);
  const ExitSide side = part_ == ExitPart::upper ? ExitSide::upper : ExitSide::lower;
  exits_->try_log_densities(cases, std::vector(x.size(), side), x, out);
  if (part_ == ExitPart::either) {
    std::vector<double> upper(x.size());
    exits_->try_log_densities(cases, std::vector(x.size(), ExitSide::upper), x, upper);
    for (std::size_t i = 0; i < out.size(); ++i)
      out[i] = std::isfinite(out[i] + upper[i]) ? add_logs(out[i], upper[i]) : not_a_number;
  }
  if (quantity == Quantity::pdf) {
    for (double& value : out) value = std::isfinite(value) ? std::exp(value) : value;
  }
  for_each_open(*exits_, cases, out, answer);
}

void ExitLaw::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                   std::span<double> out) const {
  if (is_given_) {
    const Seed own = seed.derive("exit given its side");
    return exits_->for_each(cases, [&](Exit& exit, std::size_t i) {
      RandomStream random(own, first + i);
      out[i] = Part(exit, part_, true).draw_given(random);
    });
  }
  std::vector<ExitSide> sides(cases.size());
  exits_->draw(seed, first, cases, out, sides);
  for (std::size_t i = 0; part_ != ExitPart::either && i < out.size(); ++i) {
    if (ExitPart(sides[i]) != part_) out[i] = infinity;
  }
}

double ExitLaw::ask(Case which, double (Law::*question)(Case) const) const {
  double answer = 0;
  exits_->for_each({&which, 1}, [&](Exit& exit, std::size_t) {
    answer = (Part(exit, part_, is_given_).*question)(0);
  });
  return answer;
}

std::vector<double> ExitLaw::breakpoints(Case which) const {
  std::vector<double> times;
  exits_->for_each({&which, 1}, [&](Exit& exit, std::size_t) { times = exit.breakpoints(); });
  return times;
}

}  // namespace firstpassage
