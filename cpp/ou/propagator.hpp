#pragma once

#include "ou/free_motion.hpp"
#include "ou/parabola.hpp"
#include "ou/spectrum.hpp"

namespace firstpassage::ou {

/// Relative errors: the one at which no other method is tried, and the one at which only cheap
/// methods are.
inline constexpr double good_enough = 5e-12, tolerable = 5e-11;

/// How far to go for a value that no parabola gives. A filter asks for many, most of which weigh
/// nothing, so it is `brief`: a short series at most.
enum class Effort { brief, full };

/// What happens in a band over one span of time, from and to any positions.
///
/// Work is remembered between calls, so a propagator belongs to one thread.
class Propagator {
 public:
  Propagator(const Spectrum& spectrum, double time, Effort effort)
      : spectrum_(spectrum), band_(spectrum.band()), time_(time), effort_(effort) {}

  /// The density of paths that have not met the barrier, if the band has one.
  LogValue density(double from, double to);
  /// An upper bound on it, which costs next to nothing.
  LogValue density_bound(double from, double to) const {
    return {free_.log_density_bound(from, to)};
  }

  /// The pdf, cdf or sf of the hitting time.
  LogValue passage(Quantity quantity, double from);

 private:
  bool is_hit(double to) const { return band_.absorbs && to == band_.low; }
  double first_pole();
  double branch_drift(double from, double to) const;

  LogValue small_passage(Quantity quantity, double from);
  LogValue refined_density(LogValue best, const Parabola& path, double from, double to);
  LogValue by_contours(const Parabola& path, Quantity quantity, double from, double to);
  LogValue by_parabola(const Band& band, Parabola path, Quantity quantity, double from, double to,
                       double log_residue = -infinity);
  LogValue beside_barrier(double from, double to);
  LogValue by_auxiliary_barrier(double from, double to);
  LogValue by_continuum(double from, double to);
  LogValue beyond_first_pole(double from, double to);
  LogValue by_series(const LogValue& known, Quantity quantity, double from, double to);
  Scaled amplitude(std::size_t n, const Mode& mode, Quantity quantity, double from, double to);

  const Spectrum& spectrum_;
  const Band& band_;
  double time_;
  FreeMotion free_{band_, time_};
  Effort effort_;
  double first_pole_ = not_a_number;
  std::map<std::pair<Band, Parabola>, ParabolaRule> rules_;
  std::map<double, Eigenfunction> modes_;         ///< by their number
  std::map<double, Eigenfunction> continuum_[2];  ///< for each outer end, by the rate
};

}  // namespace firstpassage::ou
