#include "survivors/volterra_exit.hpp"

#include <utility>

#include "math/log_quadrature.hpp"
#include "math/roots.hpp"

namespace firstpassage::survivors {
namespace {

/// A remainder below exp(this) of a sum is dropped.
constexpr double negligible = -36;
/// Hazards that change by less than this over a time of relaxation have settled.
constexpr double settled_change = 2e-11;
/// A function is taken to have no more exits when they have stayed negligible while time grew by
/// the first factor, or by the second over so many panels.
constexpr double quiet_growth = 1e6, least_quiet_growth = 4;
constexpr std::size_t quiet_panels = 300;
/// The largest estimate of an integral's relative error that passes.
constexpr double tolerance = 1e-7;
/// A sum that still grows at this multiple of the first time is infinite.
constexpr double endless = 1e90;
/// Below this exponent, Laplace's method gives the log of the cdf to rounding.
constexpr double remote_exponent = -1e11;
/// The exits have begun when log survival is below this, or else after so many panels.
constexpr double first_log_loss = -0.01;
constexpr std::size_t most_early_panels = 20;
/// Two hazards may differ by this many roundings of their logarithm, and by this share of their
/// estimated error, which is far above the true one.
constexpr double hazard_roundings = 16, error_share = 0.01;
/// A sum diverges if its last term is above its mean term over this.
constexpr double least_fall = 10;
/// Barriers given as functions have met when this share of their first gap is left.
constexpr double meeting_gap = 1e-11;

/// What the densities are integrated against: (t - centre)^power exp(-rate t).
struct Weight {
  int power = 0;
  double centre = 0, rate = 0;

  bool is_one() const { return power == 0 && rate == 0; }
  double log_at(double t) const {
    return (power ? power * std::log(std::abs(t - centre)) : 0) - rate * t;
  }
  /// The log of its mean over an exponential wait from t.
  double log_mean_after(double t, double log_hazard) const {
    const double wait = std::exp(-log_hazard), lead = t - centre + wait;
    if (power > 0) return power == 1 ? std::log(lead) : 2 * std::log(std::hypot(lead, wait));
    if (rate == 0) return 0;
    return rate * wait > -1 ? -rate * t - std::log1p(rate * wait) : infinity;
  }
};

/// Watches for the exits to die out while survivors remain.
struct Quiet {
  double not_before, since = infinity;
  std::size_t count = 0;

  /// Whether they have, after a panel with this share of the exits so far.
  bool after(const Panel& panel, double log_share) {
    const double log_length = std::log(std::min(panel.duration() / panel.end(), 1.0));
    if (log_share - log_length > negligible || panel.start() <= not_before) count = 0;
    if (count++ == 0) since = panel.end();
    return panel.end() > since * (count > quiet_panels ? least_quiet_growth : quiet_growth);
  }
};

/// The log of a panel's mean hazard.
double log_hazard_of(const Panel& panel) {
  return log_exposure(panel.log_lost()) - std::log(panel.duration());
}

/// The share of a panel's exits that are at one barrier.
LogValue share_of(const Panel& panel, std::size_t i) {
  const auto& [first, second] = panel.tracks;
  return panel.tracks[i].log_mass * LogValue{-(first.log_mass + second.log_mass).log};
}

class VolterraExit final : public Exit {
 public:
  explicit VolterraExit(Volterra solver) : solver_(std::move(solver)) {
    for (const auto& barrier : solver_.barriers()) {
      resting_time_ = std::max(resting_time_, barrier.boundary->resting_time());
    }
    // Barriers at rest make an exit certain, but Brownian motion may escape from a single one.
    if (sides() == 1 && solver_.diffusion().kappa == 0 && resting_time_ < infinity) {
      last_knot_ = std::exchange(resting_time_, infinity);
    }
  }

  LogValue curve(ExitSide side, ExitCurve curve, double t) override {
    const std::optional<std::size_t> i = index_of(side);
    if (!i) return {};
    if (t <= solver_.first_time()) {
      if (curve == ExitCurve::tail) return {log_probability(side)};
      return curve == ExitCurve::cdf ? early_cdf(*i, t)
                                     : LogValue{solver_.early_log_density(*i, t)};
    }
    const auto place = locate(t);
    if (!place) return late_curve(*i, curve, t);
    const auto [k, u] = *place;
    const Panel& panel = solver_.panels()[k];
    const Track& track = panel.tracks[*i];
    if (curve == ExitCurve::density) return density_at(track, u);
    if (curve == ExitCurve::tail) return integrate(*i, k + 1, mass_between(panel, track, u, 1), {});
    const LogValue before = k == 0 ? early_cdf(*i, solver_.first_time()) : track.log_cdf;
    return before + mass_between(panel, track, -1, u);
  }

  LogValue survival(double t) override {
    if (t <= solver_.first_time()) return {0};
    const auto place = locate(t);
    if (!place) return late_survival(t);
    const auto [k, u] = *place;
    const Panel& panel = solver_.panels()[k];
    double lost = 0;
    for (const Track& track : panel.barriers()) {
      lost += std::exp(mass_between(panel, track, -1, u).log - panel.log_alive);
    }
    return {panel.log_alive + std::log1p(-lost)};
  }

  double log_probability(ExitSide side) override {
    const std::optional<std::size_t> i = index_of(side);
    if (!i) return -infinity;
    if (!log_probabilities_[*i]) log_probabilities_[*i] = checked(integrate(*i, 0, {}, {}));
    return *log_probabilities_[*i];
  }

  double probability_of_staying() override {
    if (resting_time_ < infinity) return 0;
    Quiet quiet{last_knot_};
    double log_left = -infinity;
    for (std::size_t k = 0; !staying_; ++k) {
      if (!has_panel(k) || solver_.panels()[k].log_alive < negligible) return *(staying_ = 0);
      const Panel& panel = solver_.panels()[k];
      const double log_mass = panel.log_alive + panel.log_lost();
      log_left = add_logs(log_left, log_mass);
      if (quiet.after(panel, log_mass - log_left)) staying_ = std::exp(panel.log_alive);
    }
    return *staying_;
  }

  double mean(ExitSide side) override { return std::exp(log_mean(side, {.power = 1})); }

  double variance(ExitSide side) override {
    const double centre = mean(side);
    return centre < infinity ? std::exp(log_mean(side, {.power = 2, .centre = centre})) : centre;
  }

  double log_laplace(ExitSide side, double s) override {
    const std::optional<std::size_t> i = index_of(side);
    return i ? checked(integrate(*i, 0, {}, {.rate = s})) : -infinity;
  }

  double final_hazard() override {
    if (resting_time_ < infinity && !locate(infinity) && settled_) return std::exp(log_hazard());
    if (end() < infinity) return infinity;
    throw ConvergenceError(
        "the hazard at infinite time is not known: survival underflows first, "
        "or the barrier never comes to rest");
  }

  double time_scale() override {
    // The first time at which the exits are no longer far out in their tail.
    std::size_t k = 0;
    while (k < most_early_panels && has_panel(k + 1) &&
           solver_.panels()[k].log_alive > first_log_loss)
      ++k;
    return solver_.panels()[k].end();
  }

  double end() override {
    if (!end_) end_ = find_meeting();
    return *end_;
  }

  std::vector<double> breakpoints() override {
    std::vector<double> times;
    std::ranges::set_union(solver_.barriers().front().boundary->kinks(),
                           solver_.barriers().back().boundary->kinks(), std::back_inserter(times));
    return times;
  }

  bool is_solved_forwards() override { return true; }

  double time_short_of(double t, double floor) override {
    while (solver_.time() < t && solver_.log_alive() >= floor && !is_finished()) advance();
    const std::vector<Panel>& panels = solver_.panels();
    const auto below =
        std::ranges::partition_point(panels, [&](const Panel& p) { return p.log_alive >= floor; });
    const bool has_fallen = below != panels.end() || solver_.log_alive() < floor;
    return has_fallen ? std::min(t, below[-1].end()) : t;
  }

  std::optional<double> log_mean_of_both(int power, double centre, double s) override {
    if (sides() == 1 || resting_time_ == infinity) return {};
    const Weight weight{power, centre, s};
    // The likelier side comes first, so that the other is followed only while it matters.
    const double bulk = time_short_of(largest_finite, -1);
    const auto by_then = [&](ExitSide side) { return curve(side, ExitCurve::cdf, bulk).log; };
    const std::size_t first = by_then(ExitSide::lower) > by_then(ExitSide::upper) ? 0 : 1;
    return checked(integrate(1 - first, 0, integrate(first, 0, {}, weight), weight));
  }

 private:
  std::size_t sides() const { return solver_.barriers().size(); }

  std::optional<std::size_t> index_of(ExitSide side) const {
    const std::size_t i = side == ExitSide::lower ? 0 : sides() - 1;
    const bool is_there = (solver_.barriers()[i].sign < 0) == (side == ExitSide::lower);
    return is_there ? std::optional(i) : std::nullopt;
  }

  static double checked(const LogValue& value) {
    if (value.log == infinity) return infinity;
    return value.checked_log_or_bound(tolerance, "an integral over the times of the hits");
  }

  double log_hazard() const { return log_hazard_of(solver_.panels().back()); }

  /// About the lowest hazard that barriers at rest can leave: kappa exp(-z^2 / 2), for the one
  /// that lies fewest standard deviations z against the drift.
  double least_log_hazard() const {
    const Diffusion& diffusion = solver_.diffusion();
    double push = infinity;
    for (std::size_t i = 0; i < sides(); ++i) {
      const double drift = diffusion.drift_at(solver_.level(i, resting_time_));
      push = std::min(push, std::max(-solver_.barriers()[i].sign * drift, 0.0));
    }
    if (diffusion.kappa == 0 || push == infinity) return -infinity;
    return std::log(diffusion.kappa) - push * push / diffusion.kappa;
  }

  bool is_finished() const { return settled_ || solver_.log_alive() < least_log_survival; }

  void advance() {
    solver_.advance();
    settled_ = has_settled();
  }

  /// Solves until there is a panel k, or no more are needed.
  bool has_panel(std::size_t k) {
    while (k >= solver_.panels().size() && !is_finished()) advance();
    return k < solver_.panels().size();
  }

  /// The other modes die out at least at the rate kappa, and at the rate of Brownian motion between
  /// the same barriers (Andrews and Clutterbuck, 2011).
  bool has_settled() const {
    const std::vector<Panel>& panels = solver_.panels();
    const Panel& last = panels.back();
    const double gap = sides() == 2 ? last.tracks[1].level - last.tracks[0].level : infinity;
    const double before =
        last.start() - 1 / std::max(solver_.diffusion().kappa, 1.5 * pi * pi / (gap * gap));
    if (!(before > resting_time_)) return false;
    const auto after = std::ranges::upper_bound(panels, before, {}, &Panel::end);
    if (after == panels.begin() || after[-1].start() < resting_time_) return false;
    for (std::size_t i = 0; i < sides(); ++i) {
      const LogValue now = share_of(last, i) * LogValue{log_hazard_of(last)};
      const double then = share_of(after[-1], i).log + log_hazard_of(after[-1]);
      const double rounding = hazard_roundings * epsilon * std::abs(now.log);
      if (now.error >= 1 && now.underflows()) continue;
      if (std::abs(now.log - then) > settled_change + rounding + error_share * now.error)
        return false;
    }
    return true;
  }

  /// The panel that holds t and the coordinate there, unless t lies after all panels.
  std::optional<std::pair<std::size_t, double>> locate(double t) {
    while (solver_.time() < t && !is_finished()) advance();
    if (solver_.time() < t) return {};
    const std::vector<Panel>& panels = solver_.panels();
    // A kink belongs to the panel that it ends.
    const auto is_earlier = [&](const Panel& p) {
      return p.origin < t && p.low < std::sqrt(t - p.origin);
    };
    const std::size_t after = std::ranges::partition_point(panels, is_earlier) - panels.begin();
    const std::size_t k = std::max<std::size_t>(after, 1) - 1;
    const double u = 2 * (std::sqrt(t - panels[k].origin) - panels[k].low) / panels[k].width - 1;
    return std::pair(k, std::clamp(u, -1.0, 1.0));
  }

  LogValue early_cdf(std::size_t i, double t) const {
    const double last = solver_.early_log_density(i, t);
    if (last < remote_exponent) return {last + std::log(t) - std::log(-last)};
    return integrate_peak(std::array{0.5, 1.0}, [&](std::size_t, double x) {
      return LogValue{solver_.early_log_density(i, x * t) + std::log(t), epsilon};
    });
  }

  // After the last panel. Unless the hazards have settled, survival has underflowed.
  LogValue late_survival(double t) {
    if (!settled_) return t >= end() ? LogValue{} : LogValue{solver_.log_alive(), 1};
    return {solver_.log_alive() - std::exp(log_hazard()) * (t - solver_.time())};
  }

  LogValue late_curve(std::size_t i, ExitCurve curve, double t) {
    if (!settled_) return curve == ExitCurve::cdf ? solver_.log_cdf(i) : late_survival(t);
    const LogValue share = share_of(solver_.panels().back(), i);
    if (curve == ExitCurve::tail) return late_survival(t) * share;
    if (curve == ExitCurve::density) return late_survival(t) * share * LogValue{log_hazard()};
    const double exposure = log_hazard() + std::log(t - solver_.time());
    const double log_lost =
        exposure < negligible ? exposure : std::log(-std::expm1(-std::exp(exposure)));
    return solver_.log_cdf(i) + share * LogValue{solver_.log_alive() + log_lost};
  }

  /// Adds to `sum` the integral of a side's density times a weight, from panel k on for ever.
  LogValue integrate(std::size_t i, std::size_t k, LogValue sum, const Weight& weight) {
    std::function<double(double)> log_weight;
    if (!weight.is_one()) log_weight = [&](double t) { return weight.log_at(t); };
    Quiet quiet{last_knot_};
    for (; has_panel(k); ++k) {
      const Panel& panel = solver_.panels()[k];
      const Track& track = panel.tracks[i];
      const LogValue part =
          log_weight ? mass_between(panel, track, -1, 1, log_weight) : track.log_mass;
      sum = sum + part;
      // A weight that grows may meet a lower hazard later, until the barriers rest.
      const bool is_bounded = weight.power == 0 && weight.rate >= 0;
      const bool is_steady = resting_time_ == infinity || panel.start() > resting_time_;
      const double rest = is_bounded  ? weight.log_at(panel.end())
                          : is_steady ? weight.log_mean_after(panel.end(), log_hazard_of(panel))
                                      : weight.log_mean_after(resting_time_, least_log_hazard());
      if (panel.log_alive + rest < std::max(sum.log, least_log_survival) + negligible) return sum;
      if (resting_time_ < infinity) continue;
      if (quiet.after(panel, part.log - sum.log)) return sum;
      if (panel.end() > endless * solver_.first_time()) {
        // Panels lie evenly in log time, so a sum that converges has terms that fall.
        return part.log > sum.log - std::log(least_fall * double(k)) ? LogValue{infinity}
                                                                     : LogValue{sum.log, 1};
      }
    }
    const LogValue rest{solver_.log_alive() + weight.log_mean_after(solver_.time(), log_hazard())};
    return sum + rest * (settled_ ? share_of(solver_.panels().back(), i) : LogValue{0, 1});
  }

  double log_mean(ExitSide side, const Weight& weight) {
    const LogValue sum = integrate(*index_of(side), 0, {}, weight);
    if (sum.underflows() && sum.error >= 1) {
      throw ConvergenceError("the moments of an exit whose probability underflows are lost");
    }
    return checked(sum) - log_probability(side);
  }

  /// Knots are searched from time 0. Functions are searched from where survival underflows.
  double find_meeting() {
    if (sides() == 1) return infinity;
    double t = 0, stride = infinity;
    if (resting_time_ == infinity) {
      if (probability_of_staying() > 0 || locate(endless * solver_.first_time())) return infinity;
      t = solver_.time();
      stride = solver_.panels().back().duration();
    }
    const auto gap = [&](double at) { return solver_.level(1, at) - solver_.level(0, at); };
    for (const double last = resting_time_ < infinity ? resting_time_ : 2 * t; t < last;
         stride *= 2) {
      double next = t + stride;
      for (const auto& barrier : solver_.barriers()) {
        next = std::min(next, barrier.boundary->next_stop(t).time);
      }
      // A function that reaches the other exactly is left a rounding error short by its polynomial.
      const double rounding = resting_time_ < infinity ? 0 : meeting_gap * gap(0);
      if (gap(next) < 0) return find_root(gap, t, next, "the meeting of the barriers");
      if (gap(next) <= rounding) return next;
      t = next;
    }
    return infinity;
  }

  Volterra solver_;
  double resting_time_ = 0;
  double last_knot_ = -infinity;  ///< of a barrier that may never be hit
  bool settled_ = false;
  std::array<std::optional<double>, 2> log_probabilities_;
  std::optional<double> staying_, end_;
};

}  // namespace

std::unique_ptr<Exit> volterra_exit(Volterra solver) {
  return std::make_unique<VolterraExit>(std::move(solver));
}

}  // namespace firstpassage::survivors
