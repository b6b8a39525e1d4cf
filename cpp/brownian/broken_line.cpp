#include "brownian/broken_line.hpp"

#include <deque>

#include "brownian/hitting_law.hpp"
#include "brownian/inverse_gaussian.hpp"
#include "brownian/killed_process.hpp"
#include "math/log_quadrature.hpp"
#include "runtime/parallel.hpp"
#include "survivors/state.hpp"

namespace firstpassage::brownian {
namespace {

using survivors::HitCurve, survivors::State;

/// The logarithm of a weight, as a function of a time or of a distance.
using LogWeight = std::function<double(double)>;

/// A difference is used while it is at least this share of its terms.
constexpr double least_share = 1e-3;
/// The largest estimate of a relative error that passes.
constexpr double tolerance = 1e-7;
/// The breaks of an integral over the first piece shrink by this factor in the root of the time,
/// until they are within the second of the lower limit.
constexpr double break_ratio = 4, nearest_break = 64;

class BrokenLineExit final : public Exit {
 public:
  BrokenLineExit(ExitSide side, double distance, std::vector<double> times,
                 std::vector<double> drifts)
      : side_(side),
        distance_(distance),
        times_(std::move(times)),
        drifts_(std::move(drifts)),
        knots_{{State(distance), {}, {0}}} {}

  LogValue curve(ExitSide side, ExitCurve curve, double t) override {
    if (side != side_) return {};
    if (curve == ExitCurve::tail) return tail(t);
    const std::size_t k = piece_before(t);
    if (curve == ExitCurve::density) return on_piece(k, HitCurve::pdf, t - times_[k]);
    return knot(k).hit + on_piece(k, HitCurve::cdf, t - times_[k]);
  }

  LogValue survival(double t) override {
    const std::size_t k = piece_before(t);
    return knot(k).alive * knot(k).survivors.odds(*motion(k), t - times_[k]).alive;
  }

  double log_probability(ExitSide side) override {
    if (side != side_) return -infinity;
    return drifts_.back() > 0 ? checked(knot(last()).hit + lost_on(last())) : 0;
  }

  double probability_of_staying() override {
    if (drifts_.back() <= 0) return 0;
    const auto log_miss = [&](double from) { return std::log(-std::expm1(log_last_hit(from))); };
    if (!staying_) staying_ = std::exp(checked(over_last(log_miss)));
    return *staying_;
  }

  double mean(ExitSide) override {
    const double speed = std::abs(drifts_.back());
    if (speed == 0) return infinity;
    return average([](double t) { return std::log(t); },
                   [&](double from) { return std::log(times_.back() + from / speed); });
  }

  double variance(ExitSide side) override {
    const double centre = mean(side), speed = std::abs(drifts_.back());
    if (centre == infinity) return infinity;
    return average([&](double t) { return 2 * std::log(std::abs(t - centre)); },
                   [&](double from) {
                     const double lead = times_.back() + from / speed - centre;
                     return std::log(lead * lead + from / (speed * speed * speed));
                   });
  }

  double log_laplace(ExitSide side, double s) override {
    if (side != side_) return -infinity;
    if (s < -final_hazard()) return infinity;
    const double slope = log_hitting_laplace(1, drifts_.back(), s);
    return checked(before_last([&](double t) { return -s * t; }) +
                   over_last([&](double from) { return slope * from - s * times_.back(); }));
  }

  double final_hazard() override { return drifts_.back() * drifts_.back() / 2; }
  double time_scale() override { return distance_ / (1 / distance_ + std::abs(drifts_[0])); }
  std::vector<double> breakpoints() override { return {times_.begin() + 1, times_.end()}; }

  /// From knot to knot, with a bridge to tell whether and when the barrier was met in between.
  std::optional<ExitDraw> simulate(RandomStream& random) override {
    double distance = distance_;
    for (std::size_t k = 0; k < last(); ++k) {
      const double duration = times_[k + 1] - times_[k], spread = std::sqrt(duration);
      const double end = distance + drifts_[k] * duration + spread * random.normal();
      if (end <= 0 || random.exponential() * duration > 2 * distance * end) {
        const double normal = random.normal(), uniform = random.uniform();
        const double share = draw_bridge_crossing(distance / spread, end / spread, normal, uniform);
        return ExitDraw{times_[k] + share * duration, side_};
      }
      distance = end;
    }
    if (random.exponential() < 2 * drifts_.back() * distance) return ExitDraw{infinity, side_};
    const double normal = random.normal(), uniform = random.uniform();
    const double wait = draw_passage_time(distance, std::abs(drifts_.back()), normal, uniform);
    return ExitDraw{times_.back() + wait, side_};
  }

 private:
  struct Knot {
    State survivors;  ///< by their distance from the barrier in units of sigma
    LogValue hit, alive;
    std::optional<LogValue> lost = {};  ///< on the piece that begins here
  };

  static double checked(const LogValue& value) {
    return value.checked_log_or_bound(tolerance, "a mean over the paths that survive");
  }

  /// Of the distance, on piece k.
  std::shared_ptr<const survivors::KilledProcess> motion(std::size_t k) const {
    return killed_brownian_motion(drifts_[k], 1);
  }

  std::size_t last() const { return times_.size() - 1; }
  std::size_t piece_before(double t) const {
    return std::ranges::lower_bound(times_, t) - times_.begin() - 1;
  }

  const Knot& knot(std::size_t k) {
    while (knots_.size() <= k) {
      const std::size_t j = knots_.size() - 1;
      const double duration = times_[j + 1] - times_[j];
      Knot& from = knots_.back();
      const auto [hit, alive] = from.survivors.odds(*motion(j), duration);
      from.lost = from.alive * hit;
      // Once all digits are lost, so are the survivors: they only stand for a bound.
      const bool is_lost = (from.alive * alive).error >= 1;
      knots_.push_back({is_lost ? from.survivors : from.survivors.after(*motion(j), duration),
                        from.hit + *from.lost, from.alive * alive});
    }
    return knots_[k];
  }

  /// The density of the hits at `elapsed` into piece k, or their mass on it until then.
  LogValue on_piece(std::size_t k, HitCurve curve, double elapsed) {
    return knot(k).alive * knot(k).survivors.passage(curve, *motion(k)->span(elapsed));
  }

  /// E[exp(log_weight(distance at the last knot)); alive then].
  LogValue over_last(const LogWeight& log_weight) {
    const Knot& from = knot(last());
    return from.alive * from.survivors.average([&](double x) { return LogValue{log_weight(x)}; });
  }

  double log_last_hit(double from) const { return -2 * std::max(drifts_.back(), 0.0) * from; }

  LogValue lost_on(std::size_t k) {
    knot(std::min(k + 1, last()));
    if (!knots_[k].lost)
      knots_[k].lost = over_last([&](double from) { return log_last_hit(from); });
    return *knots_[k].lost;
  }

  /// The integral of the density times a weight over piece k, from `elapsed` after its start.
  LogValue over_piece(std::size_t k, double elapsed, const LogWeight& log_weight) {
    const Knot& from = knot(k);
    // The first piece's hits can be a narrow peak anywhere in it, so the breaks are geometric.
    std::vector breaks{std::sqrt(times_[k + 1] - times_[k])};
    while (k == 0 && breaks.back() > std::sqrt(std::max(time_scale(), nearest_break * elapsed))) {
      breaks.push_back(breaks.back() / break_ratio);
    }
    breaks.push_back(std::sqrt(elapsed));
    std::ranges::reverse(breaks);
    const auto integrand = [&](std::size_t, double root) {
      if (root == 0) return LogValue{};
      check_interrupt();
      const LogValue density = from.survivors.passage(HitCurve::pdf, *motion(k)->span(root * root));
      return density * LogValue{std::log(2 * root) + log_weight(times_[k] + root * root)};
    };
    return from.alive * integrate_peak(breaks, integrand);
  }

  LogValue before_last(const LogWeight& log_weight) {
    LogValue sum;
    for (std::size_t k = 0; k < last(); ++k) sum = sum + over_piece(k, 0, log_weight);
    return sum;
  }

  /// The mean of a function of the time, given a hit. `log_last` is its mean from a distance at the
  /// last knot.
  double average(const LogWeight& log_weight, const LogWeight& log_last) {
    const LogValue late =
        over_last([&](double from) { return log_last_hit(from) + log_last(from); });
    return std::exp(checked(before_last(log_weight) + late) - log_probability(side_));
  }

  LogValue tail(double t) {
    if (drifts_.back() <= 0) return survival(t);
    const std::size_t k = piece_before(t);
    const double elapsed = t - times_[k];
    if (k == last()) {
      // Given a hit, the drift is reversed.
      const auto span = killed_brownian_motion(-drifts_.back(), 1)->span(elapsed);
      return over_last(
          [&](double from) { return log_last_hit(from) + span->passage(HitCurve::sf, from).log; });
    }
    LogValue later;
    for (std::size_t j = k + 1; j <= last(); ++j) later = later + lost_on(j);
    const LogValue whole = later + lost_on(k), past = on_piece(k, HitCurve::cdf, elapsed);
    const double share = -std::expm1(past.log - whole.log);
    if (share > least_share)
      return {whole.log + std::log(share), whole.error + (1 - share) * past.error / share};
    return t == times_[k + 1] ? later : later + over_piece(k, elapsed, [](double) { return 0.0; });
  }

  ExitSide side_;
  double distance_;
  std::vector<double> times_, drifts_;
  std::deque<Knot> knots_;  ///< as far as they have been needed
  std::optional<double> staying_;
};

}  // namespace

std::unique_ptr<Exit> broken_line_exit(ExitSide side, double distance, std::vector<double> times,
                                       std::vector<double> drifts) {
  return std::make_unique<BrokenLineExit>(side, distance, std::move(times), std::move(drifts));
}

}  // namespace firstpassage::brownian
