#pragma once

// The density at which the Volterra solver restarts. With p the free density, g_j the density of
// the exits at barrier b_j, and x the last start,
//
//   survivors(y, t) = p(y, t; x) * share(y),
//   share(y) = 1 - sum over j of the integral of g_j(s) p(y, t; b_j(s), s) ds / p(y, t; x).
//
// The share is a difference, with an absolute error, and the solver needs p by itself as its
// weight. So the two are held apart, unlike in state_density.hpp, whose values are sums of positive
// terms.

#include <functional>
#include <vector>

#include "survivors/volterra_kernels.hpp"

namespace firstpassage::survivors {

/// The density of the paths that are alive at one time, between two positions: a free density,
/// times the share of it that has met no barrier. The log of the first and the second are piecewise
/// polynomials, so the density can be put on nodes as fine as any later step needs, and only where
/// it needs them.
class SurvivorDensity {
 public:
  struct End {
    double position;
    bool is_barrier;
  };

  struct Values {
    Row log_free, share;
  };
  /// At the positions `edge + offsets`.
  using Function = std::function<Values(double edge, const Row& offsets)>;

  /// `layer` is the finest scale that the density can have beside a barrier, and `scale` its scale
  /// elsewhere. Below `least_log` it need not be accurate.
  SurvivorDensity(const Function& density, End low, End high, double layer, double scale,
                  double least_log);

  /// Gauss nodes, in the form of sources of this age, that integrate the density against the free
  /// transition to any of the targets.
  std::vector<Source> sources(const Diffusion&, double age, std::span<const Targets>) const;

  double log_mass() const;

 private:
  /// It runs from `edge + from` to `edge + to`, away from its end.
  struct Piece {
    double edge, from, to;
    Row log_free, share;    ///< as series
    double slope, spacing;  ///< a bound on the log's slope, and the widest panel its bend allows
    bool is_at_barrier;
  };

  void cover(const Function& density, End end, double from, double to, double tolerance);
  static void add_nodes(const Piece& piece, double age, double from, double to,
                        std::vector<Source>& nodes);

  End low_, high_;
  double least_log_;
  std::vector<Piece> pieces_;
};

}  // namespace firstpassage::survivors
