#include "brownian/exits.hpp"

#include "brownian/strip.hpp"
#include "brownian/strip_side.hpp"

namespace firstpassage::brownian {
namespace {

class StripExit final : public Exit {
 public:
  /// `unit` is the strip's unit of time.
  StripExit(const StripSide& lower, double unit) : lower_(lower), unit_(unit) {}

  LogValue curve(ExitSide side, ExitCurve curve, double t) override {
    const double u = t / unit_;
    if (curve == ExitCurve::density) return {at(side).log_density(u) - std::log(unit_)};
    return {curve == ExitCurve::cdf ? at(side).log_cdf(u) : at(side).log_tail(u)};
  }

  double log_probability(ExitSide side) override { return at(side).log_probability(); }
  double mean(ExitSide side) override { return at(side).mean() * unit_; }
  double variance(ExitSide side) override { return at(side).variance() * unit_ * unit_; }
  double log_laplace(ExitSide side, double s) override { return at(side).log_laplace(s * unit_); }

  double final_hazard() override {
    return (first_strip_rate + (lower_.e > 0 ? 0 : lower_.v * lower_.v / 2)) / unit_;
  }
  double time_scale() override { return unit_ * lower_.w * lower_.far / (1 + std::abs(lower_.v)); }

  std::optional<ExitDraw> simulate(RandomStream& random) override {
    StripSide path = lower_;
    if (path.e > 0) path.v += path.e * random.normal();
    const auto [u, side] = draw_strip_exit(path, random);
    return ExitDraw{u * unit_, side};
  }

 private:
  StripSide at(ExitSide side) const { return side == ExitSide::lower ? lower_ : lower_.mirrored(); }

  StripSide lower_;
  double unit_;
};

}  // namespace

std::unique_ptr<Exit> StripExits::make(Case k) const {
  const auto& [drift, drift_sd, sigma, start, lower, upper] = strips_;
  if (start[k] <= lower[k]) return immediate_exit(ExitSide::lower);
  if (start[k] >= upper[k]) return immediate_exit(ExitSide::upper);
  const double width = upper[k] - lower[k], root_unit = width / sigma[k];
  const StripSide side{(start[k] - lower[k]) / width, (upper[k] - start[k]) / width,
                       drift[k] / sigma[k] * root_unit, drift_sd[k] / sigma[k] * root_unit};
  return std::make_unique<StripExit>(side, root_unit * root_unit);
}

void StripExits::try_log_densities(std::span<const Case> cases, std::span<const ExitSide> sides,
                                   std::span<const double> times, std::span<double> out) const {
  simd::dispatch(
      [&](auto isa) { StripKernels<isa>::log_densities(strips_, cases, sides, times, out); });
}

void StripExits::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                      std::span<double> times, std::span<ExitSide> sides) const {
  simd::dispatch(
      [&](auto isa) { StripKernels<isa>::draw(strips_, seed, first, cases, times, sides); });
}

}  // namespace firstpassage::brownian
