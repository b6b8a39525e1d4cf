// A restart of the Volterra solver. The density of the survivors is the free one, less that of the
// paths which went on freely after an exit. With p the free density, g_j the density of the exits
// at barrier b_j, and x the last start,
//
//   survivors(y, t) = p(y, t; x) * share(y),
//   share(y) = 1 - sum over j of the integral of g_j(s) p(y, t; b_j(s), s) ds / p(y, t; x).
//
// The share is a difference, with an absolute error, and the solver needs p by itself as its
// weight. So the two are held apart, unlike in state_density.hpp, whose values are sums of positive
// terms.
//
// A restart makes this density the new start, and drops all history. Keeping even one panel would
// not do: an error in the density would then pass the barrier unseen, and grow from restart to
// restart.

#include "runtime/parallel.hpp"
#include "survivors/volterra.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order, gauss_panel::series_at;
using gauss_panel::series_error, gauss_panel::series_through;

/// Paths further than this from the free mean are past the end of doubles, with room to spare.
constexpr double kept_deviations = 41.5;
constexpr std::size_t max_exits = 1'000'000;
/// The density is accurate down to the first logarithm, and exits count down to the second.
constexpr double least_log = least_log_survival - 20, least_log_exits = least_log_survival - 100;
/// One piece of the density spans this many of its finest scales.
constexpr double scales_a_piece = 4;
/// Exits count from the lag whose root is the finest piece over this. The nearest node to
/// a barrier is 1 / 200 of a piece away, and nothing arrives from 80 deviations.
constexpr double finest_over_root_lag = 16'000;

/// Of the last coefficients of a piece. It rises with each halving, so that noise ends them.
constexpr double first_piece_tolerance = 1e-12, piece_tolerance_growth = 1.3;
constexpr std::size_t max_pieces = 2000, max_source_nodes = 2'000'000;
/// A share below this is rounding, and its error is that of a term of the second size.
constexpr double least_share = 1e-16, share_size = 0.1;
/// A Gauss panel integrates an exponential that falls by this exponent.
constexpr double panel_fall = 14;
/// Halving stops at this tolerance, since the values are then noise.
constexpr double last_tolerance = 1e-6;
/// The rounding of a series of logarithms, in units of their last place.
constexpr double series_rounding = 50;
/// A piece this far below the least log density that matters is dropped.
constexpr double dropped_depth = 100;
/// Away from an end, the pieces' reach grows by this factor. One that would pass the second share
/// of the way goes all of it, which avoids a sliver.
constexpr double reach_growth = 3, last_share = 0.8;
/// From this many deviations, a normal density is past the end of doubles.
constexpr double underflow_deviations = 50;

/// Appends the exits over a panel that ended `age` ago, as negative sources that are fine enough
/// for any target. Lags below `least_lag` count for nothing.
void add_exits(const Diffusion& diffusion, const Panel& panel, double age, double least_lag,
               std::vector<Source>& sources) {
  // As in the kernels: the source's root is `back` before the panel's end, and R - x^2.
  const double high = panel.high(), near = std::sqrt(age / (std::sqrt(high * high + age) + high));
  const auto offset_of = [&](double back) { return back / (std::sqrt(near * near + back) + near); };
  double speed = smallest_normal;
  for (const Track& track : panel.barriers()) speed = std::max(speed, track.speed);
  const double whole = offset_of(panel.width);
  for (double done = 0; done < whole;) {
    if (sources.size() > max_exits) throw ConvergenceError("the barrier moves too fast to follow");
    const double back = done * (2 * near + done), lag = age + back * (2 * high - back);
    const double pace = 2 * (high - back) * speed * std::exp(-diffusion.kappa * lag);
    const double travel = resolved_deviations * diffusion.deviation(lag);
    const double next = std::min(
        whole, lag == 0 ? std::sqrt(least_lag / (2 * high))
                        : std::min(grading * (near + done) - near,
                                   offset_of(std::min(back + travel / pace, 2 * panel.width))));
    for (std::size_t n = 0; n < order; ++n) {
      const double offset = done + (next - done) * gauss_panel::nodes()[n];
      const double before = offset * (2 * near + offset), u = 1 - 2 * before / panel.width;
      const double weight =
          4 * (high - before) * (near + offset) * (next - done) * gauss_panel::weights()[n];
      for (const Track& track : panel.barriers()) {
        if (track.log_mass.log < least_log_exits) continue;
        const double mass = weight * series_at(track.ratio_series, u);
        sources.push_back({age + before * (2 * high - before), track.level,
                           series_at(track.rise_series, u), series_at(track.log_weight_series, u),
                           -mass, std::abs(mass)});
      }
    }
    done = next;
  }
}

}  // namespace

/// The log of the free density and the share, as piecewise polynomials between two positions. So
/// the density can be put on nodes as fine as any later step needs, and only where it needs them.
class SurvivorDensity {
 public:
  struct End {
    double position;
    bool is_barrier;
  };

  /// The logs of the free density and the shares, at the positions `edge + offsets`.
  using Function = std::function<std::pair<Row, Row>(double edge, const Row& offsets)>;

  /// `layer` is the finest scale that the density can have beside a barrier, and `scale` its scale
  /// elsewhere.
  SurvivorDensity(const Function& density, End low, End high, double layer, double scale)
      : low_(low), high_(high) {
    const double width = high.position - low.position;
    const double low_part = low.is_barrier == high.is_barrier ? 0.5 : low.is_barrier;
    for (const auto& [end, reach] :
         {std::pair(low, low_part * width), {high, (low_part - 1) * width}}) {
      const double length = std::abs(reach), sign = std::copysign(1.0, reach);
      for (double done = 0; done < length;) {
        const double wanted =
            std::max(reach_growth * done, end.is_barrier ? std::min(layer, scale) : scale);
        const double next = wanted > last_share * length ? length : wanted;
        cover(density, end, sign * done, sign * next, first_piece_tolerance);
        done = next;
      }
    }
  }

  /// Gauss nodes, in the form of sources of this age, that integrate the density against the free
  /// transition to any of the targets.
  ///
  /// As a function of where it starts, such a transition is a normal window. Its product with the
  /// density peaks within deviation^2 times the density's log slope of the window's centre, or else
  /// at an end, from which it falls like an exponential.
  std::vector<Source> sources(const Diffusion& diffusion, double age,
                              std::span<const Targets> targets) const {
    std::vector<std::pair<double, double>> windows;  // their centres and deviations
    std::array<double, 2> pulls{};  // the steepest log slope of a window out through each end
    for (const Targets& row : targets) {
      for (std::size_t n = 0; n < order; ++n) {
        const double damped = diffusion.damped(age + row.since[n]);
        const double memory = std::max(1 - diffusion.kappa * damped, epsilon);
        const double centre = (row.level + row.rises[n] - diffusion.drift * damped) / memory;
        const double deviation = std::sqrt(diffusion.variance(damped)) / memory;
        windows.push_back({centre, deviation});
        const double steepest = underflow_deviations / deviation,
                     precision = 1 / (deviation * deviation);
        pulls[0] = std::max(pulls[0], std::min((low_.position - centre) * precision, steepest));
        pulls[1] = std::max(pulls[1], std::min((centre - high_.position) * precision, steepest));
      }
    }

    std::vector<Source> nodes;
    for (const Piece& piece : pieces_) {
      const double length = std::abs(piece.to - piece.from), pull = pulls[piece.to < piece.from];
      for (double done = 0; done < length;) {
        const double depth = std::abs(piece.from) + done;
        const double position = piece.edge + std::copysign(depth, piece.to);
        double stride =
            std::min(piece.spacing, std::max(2 * depth, panel_fall / (pull + piece.slope)));
        for (const auto& [centre, deviation] : windows) {
          if (deviation > stride) continue;
          const double reach = deviation * (negligible_deviations + deviation * piece.slope);
          const double ahead = std::copysign(1.0, piece.to) * (centre - position);
          const double ratio = resolved_deviations * deviation / piece.spacing;
          const double fine = resolved_deviations * deviation / std::sqrt(1 + ratio * ratio);
          if (ahead > -reach) stride = std::min(stride, std::max(fine, ahead - reach));
        }
        const double next = std::min(done + stride, length);
        add_nodes(piece, age, done, next, nodes);
        done = next;
      }
    }
    if (nodes.empty()) throw ConvergenceError("the density of the survivors underflows");
    return nodes;
  }

  double log_mass() const {
    const std::vector<Source> nodes = sources({0, 0}, 0, {});
    const double top = std::ranges::max(nodes, {}, &Source::log_mass).log_mass;
    double sum = 0;
    for (const Source& node : nodes) sum += node.factor * std::exp(node.log_mass - top);
    return top + std::log(sum);
  }

 private:
  /// It runs from `edge + from` to `edge + to`, away from its end.
  struct Piece {
    double edge, from, to;
    bool is_at_barrier;
    Row log_free, share;  ///< as series
    double slope = 0;     ///< a bound on that of the log
    double spacing = 0;   ///< the widest Gauss panel that its bend allows
  };

  void cover(const Function& density, End end, double from, double to, double tolerance) {
    check_interrupt();
    if (pieces_.size() > max_pieces || tolerance > last_tolerance) {
      throw ConvergenceError("the density of the survivors cannot be resolved");
    }
    Row offsets;
    for (std::size_t n = 0; n < order; ++n)
      offsets[n] = from + (to - from) * gauss_panel::nodes()[n];
    const auto [logs, shares] = density(end.position, offsets);
    const bool is_at_barrier = end.is_barrier && from == 0;
    Piece piece{end.position,          from, to, is_at_barrier, series_through(logs),
                series_through(shares)};
    const auto [least, most] = std::ranges::minmax(logs);
    const double error = std::max(series_error(piece.log_free), series_error(piece.share));
    if (most < least_log - dropped_depth) return;
    if (!(error < (most > least_log ? tolerance - series_rounding * epsilon * least : 1))) {
      cover(density, end, from, (from + to) / 2, piece_tolerance_growth * tolerance);
      return cover(density, end, (from + to) / 2, to, piece_tolerance_growth * tolerance);
    }
    // Any share left on the barrier would become a flux that is singular at short times.
    if (is_at_barrier) piece.share[0] -= series_at(piece.share, -1);
    // Markov's bounds on the derivatives of a polynomial.
    const double per_width = 2 / std::abs(to - from);
    double bend = 0;
    for (std::size_t k = 1; k < order; ++k) {
      const double size = std::abs(piece.log_free[k]) * double(k * k);
      piece.slope += size * per_width;
      bend += size * double(k * k - 1) / 3;
    }
    piece.spacing = resolved_deviations / (per_width * std::sqrt(bend));
    pieces_.push_back(piece);
  }

  /// `from` and `to` are distances from the start of the piece.
  static void add_nodes(const Piece& piece, double age, double from, double to,
                        std::vector<Source>& nodes) {
    if (nodes.size() > max_source_nodes)
      throw ConvergenceError("the survivors need too many nodes");
    const double length = std::abs(piece.to - piece.from);
    for (std::size_t n = 0; n < order; ++n) {
      const double along = (from + (to - from) * gauss_panel::nodes()[n]) / length,
                   u = 2 * along - 1;
      const double weight = (to - from) * gauss_panel::weights()[n];
      const double share = std::max(series_at(piece.share, u), least_share);
      nodes.push_back({age, piece.edge, piece.from + along * (piece.to - piece.from),
                       series_at(piece.log_free, u) + std::log(weight), share,
                       share + share_size * (piece.is_at_barrier ? along : 1)});
    }
  }

  End low_, high_;
  std::vector<Piece> pieces_;
};

std::vector<Source> Volterra::sources_for(std::span<const Targets> targets) const {
  if (!survivors_) return {{age_, 0, 0, 0, 1, 1}};
  return survivors_->sources(diffusion_, age_, targets);
}

void Volterra::restart() {
  const Panel& last = panels_.back();
  const double mean = diffusion_.drift * diffusion_.damped(time_);
  const double reach = kept_deviations * diffusion_.deviation(time_);
  SurvivorDensity::End low{mean - reach, false}, high{mean + reach, false};
  double speed = 0;
  for (std::size_t i = 0; i < last.sides; ++i) {
    SurvivorDensity::End& end = barriers_[i].sign < 0 ? low : high;
    if (barriers_[i].sign * (end.position - levels_[i]) > 0) end = {levels_[i], true};
    speed = std::max(speed, last.tracks[i].speed);
  }
  // Beside a barrier the density has the scales of the barrier's speed and of its last kink.
  const double scale = scales_a_piece * diffusion_.deviation(age_);
  const double layer = std::min(scales_a_piece / speed, scales_a_piece * last.high());

  const double finest = std::min({layer, scale, (high.position - low.position) / 2});
  std::vector<Source> exits;
  double age = 0;
  for (std::size_t k = panels_.size(); k > first_; age += panels_[--k].duration()) {
    add_exits(diffusion_, panels_[k - 1], age, std::pow(finest / finest_over_root_lag, 2), exits);
  }
  const auto density = [&](double edge, const Row& offsets) {
    const Row now{};
    const Targets targets{now, edge, offsets};
    const std::vector<Source> free = sources_for({&targets, 1});
    return simd::dispatch([&](auto isa) {
      const Row logs = VolterraKernels<isa>::log_density(diffusion_, free, targets, true);
      Sums shares;
      shares.values.fill(1);
      VolterraKernels<isa>::add(diffusion_, exits, targets, logs, nullptr, shares);
      return std::pair(logs, shares.values);
    });
  };
  survivors_ = std::make_shared<SurvivorDensity>(density, low, high, layer, scale);

  // Survival is now a sum of positive terms again. While it is near 1 the old value is the better.
  if (log_alive_ < -1) log_alive_ = survivors_->log_mass();
  log_restarted_ = log_alive_;
  first_ = panels_.size();
  age_ = 0;
  if (root_ > 0) begin_origin(lead_ + ((origin_ - time_) + root_ * root_));
}

}  // namespace firstpassage::survivors
