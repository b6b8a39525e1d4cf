#include "survivors/survivor_density.hpp"

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order;
using gauss_panel::series_at;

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

/// The free transition to a target, as a normal density of the position that it starts from.
struct Window {
  double centre, deviation;
};

}  // namespace

SurvivorDensity::SurvivorDensity(const Function& density, End low, End high, double layer,
                                 double scale, double least_log)
    : low_(low), high_(high), least_log_(least_log) {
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

void SurvivorDensity::cover(const Function& density, End end, double from, double to,
                            double tolerance) {
  check_interrupt();
  if (pieces_.size() > max_pieces || tolerance > last_tolerance) {
    throw ConvergenceError("the density of the survivors cannot be resolved");
  }
  Row offsets;
  for (std::size_t n = 0; n < order; ++n) offsets[n] = from + (to - from) * gauss_panel::nodes()[n];
  const auto [logs, shares] = density(end.position, offsets);
  Piece piece{end.position,
              from,
              to,
              gauss_panel::series_through(logs),
              gauss_panel::series_through(shares),
              0,
              0,
              end.is_barrier && from == 0};
  const auto [least, most] = std::ranges::minmax(logs);
  const double error =
      std::max(gauss_panel::series_error(piece.log_free), gauss_panel::series_error(piece.share));
  if (most < least_log_ - dropped_depth) return;
  if (!(error < (most > least_log_ ? tolerance - series_rounding * epsilon * least : 1))) {
    cover(density, end, from, (from + to) / 2, piece_tolerance_growth * tolerance);
    return cover(density, end, (from + to) / 2, to, piece_tolerance_growth * tolerance);
  }
  // Any share left on the barrier would become a flux that is singular at short times.
  if (piece.is_at_barrier) piece.share[0] -= series_at(piece.share, -1);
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
void SurvivorDensity::add_nodes(const Piece& piece, double age, double from, double to,
                                std::vector<Source>& nodes) {
  if (nodes.size() > max_source_nodes) throw ConvergenceError("the survivors need too many nodes");
  const double length = std::abs(piece.to - piece.from);
  for (std::size_t n = 0; n < order; ++n) {
    const double along = (from + (to - from) * gauss_panel::nodes()[n]) / length, u = 2 * along - 1;
    const double weight = (to - from) * gauss_panel::weights()[n];
    const double share = std::max(series_at(piece.share, u), least_share);
    nodes.push_back({age, piece.edge, piece.from + along * (piece.to - piece.from),
                     series_at(piece.log_free, u) + std::log(weight), share,
                     share + share_size * (piece.is_at_barrier ? along : 1)});
  }
}

// The product of the density and a window peaks within deviation^2 times the density's log slope of
// the window's centre, or else at an end, from which it falls like an exponential.
std::vector<Source> SurvivorDensity::sources(const Diffusion& diffusion, double age,
                                             std::span<const Targets> targets) const {
  std::vector<Window> windows;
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

double SurvivorDensity::log_mass() const {
  const std::vector<Source> nodes = sources({0, 0}, 0, {});
  const double top = std::ranges::max(nodes, {}, &Source::log_mass).log_mass;
  double sum = 0;
  for (const Source& node : nodes) sum += node.factor * std::exp(node.log_mass - top);
  return top + std::log(sum);
}

}  // namespace firstpassage::survivors
