// The density and the draws of strip_side.cpp, one parameter set a lane.

#include "brownian/exits.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "brownian/strip.hpp"
#include "runtime/errors.hpp"
#include "runtime/simd_random.hpp"

namespace firstpassage::brownian {
namespace {

using namespace simd;

constexpr std::uint64_t max_rounds = 200;  // each accepts half of the proposals or more

/// In the strip's units. `rate` is one over its unit of time.
struct UnitStrip {
  Real w, far, v, e, rate;
};

FIRSTPASSAGE_INLINE Real values_at(const Column& column, Bits which) {
  if (!column.varies) return Real(*column.values);
  const std::uint64_t first = to_array(which)[0];
  const bool is_run = all(which == count_from(first));
  return is_run ? load(column.values.get() + first) : gather(column.values.get(), which);
}

FIRSTPASSAGE_INLINE UnitStrip unit_strip(const Strips& strips, Bits which) {
  const Real lower = values_at(strips.lower, which), upper = values_at(strips.upper, which);
  const Real start = values_at(strips.start, which), sigma = values_at(strips.sigma, which);
  const Real per_width = 1 / (upper - lower), root_rate = sigma * per_width;
  const Real per_speed = 1 / (sigma * root_rate);
  return {(start - lower) * per_width, (upper - start) * per_width,
          values_at(strips.drift, which) * per_speed, values_at(strips.drift_sd, which) * per_speed,
          root_rate * root_rate};
}

}  // namespace

template <Isa isa>
void StripKernels<isa>::log_densities(const Strips& strips, std::span<const Case> cases,
                                      std::span<const ExitSide> sides,
                                      std::span<const double> times, std::span<double> out) {
  // Three short loops let the processor overlap several vectors, where one long loop would not.
  constexpr std::size_t block = 256;
  for (std::size_t begin = 0; begin < cases.size(); begin += block) {
    const std::size_t count = std::min(block, cases.size() - begin);
    double ws[block], fars[block], us[block], per_times[block], exponents[block], factors[block];
    for (std::size_t i = 0; i < count; ++i) ws[i] = double(sides[begin + i]);
    for_each_vector(count, [&](Lanes lanes) {
      const UnitStrip strip = unit_strip(strips, lanes.load(&cases[begin]));
      const Mask is_upper = lanes.load(ws) != 0.0;
      const Real w = select(is_upper, strip.far, strip.w), v = select(is_upper, -strip.v, strip.v);
      const Real u = lanes.load(&times[begin]) * strip.rate, per_time = 1 / u;
      const Real variance = strip.e * strip.e, miss = fma(v, u, w);
      const Real shrink = 1 / fma(variance, u, Real(1.0));
      const Mask early = u < strip_switch;
      const Real cube = per_time * per_time * per_time * (0.5 / pi);
      const Real late = 0.5 * (variance * w * w - v * (w + miss)) * shrink - first_strip_rate * u;
      lanes.store(exponents, select(early, -0.5 * miss * miss * per_time * shrink, late));
      lanes.store(factors, strip.rate * sqrt(shrink * select(early, cube, Real(1.0))));
      lanes.store(ws, w), lanes.store(fars, select(is_upper, strip.w, strip.far));
      lanes.store(us, u), lanes.store(per_times, per_time);
    });
    for_each_vector(count, [&](Lanes lanes) {
      const Real w = lanes.load(ws), far = lanes.load(fars), u = lanes.load(us);
      const Real factor = strip_series(u, lanes.load(per_times), w, far) * lanes.load(factors);
      lanes.store(factors, select((min(w, far) > 0.0) & (u > 0.0), factor, Real(0.0)));
    });
    for_each_vector(count, [&](Lanes lanes) {
      const Real factor = lanes.load(factors), value = lanes.load(exponents) + log(factor);
      lanes.store(&out[begin], select(factor > smallest_normal, value, Real(not_a_number)));
    });
  }
}

template <Isa isa>
void StripKernels<isa>::draw(const Strips& strips, Seed seed, std::uint64_t first,
                             std::span<const Case> cases, std::span<double> times,
                             std::span<ExitSide> sides) {
  // The draws still to be made, by column. Each round moves those that it rejects to the front.
  const std::size_t room = cases.size() + width;
  std::vector<double> columns(5 * room);
  double *below = columns.data(), *above = below + room, *drifts = above + room;
  double *rates = drifts + room, *upstreams = rates + room;
  std::vector<std::uint64_t> positions(room);
  std::size_t pending = 0;
  const auto keep = [&](Mask chosen, Bits position, const std::array<Real, 5>& values) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      compress(values[k], chosen).store_unaligned(below + k * room + pending);
    }
    compress(position, chosen).store_unaligned(positions.data() + pending);
    pending += std::popcount(chosen.mask());
  };

  const bool is_random = strips.drift_sd.varies || *strips.drift_sd.values > 0;
  if (is_random) RandomKernels<isa>::fill_normal(seed.derive("exit drift"), first, times);
  for_each_vector(cases.size(), [&](Lanes lanes) {
    auto [w, far, v, e, rate] = unit_strip(strips, lanes.load(cases.data()));
    if (is_random) v = fma(e, lanes.load(times.data()), v);
    const Mask inside = (w > 0.0) & (far > 0.0);
    const Real upstream = exp(-2 * abs(v) * select(v > 0.0, w, far));
    keep(inside & lanes.in_range(), count_from(lanes.first), {w, far, v, rate, upstream});
    for_each_lane(!inside & lanes.in_range(), [&](int lane) {
      times[lanes.first + lane] = 0;
      sides[lanes.first + lane] = ExitSide(to_array(w)[lane] > 0);
    });
  });

  const Seed own = seed.derive("exit proposals");
  for (std::uint64_t round = 0; pending > 0; ++round) {
    if (round == max_rounds) throw ConvergenceError("a Brownian exit could not be drawn");
    for_each_vector(std::exchange(pending, 0), [&](Lanes lanes) {
      const Bits position = lanes.load(positions.data());
      const Real low = lanes.load(below), high = lanes.load(above), v = lanes.load(drifts);
      const Real rate = lanes.load(rates), upstream = lanes.load(upstreams);
      const Real normal = random_normals(own, position + first, Bits(2 * round))[0];
      const BitsPair bits = random_bits(own, position + first, Bits(2 * round + 1));
      // Given the side, the uniform that chose it is uniform again.
      const Real choice = to_uniform(bits[0]) * (1 + upstream);
      const Mask with_drift = choice < 1.0, is_upper = !(with_drift ^ (v > 0.0));
      const Real w = select(is_upper, high, low), far = select(is_upper, low, high);
      const Real u = draw_passage_time(w, Real(abs(v)), normal,
                                       select(with_drift, choice, (choice - 1) / upstream));
      const Mask accepted = to_uniform(bits[1]) * w < missed_other_side(u, w, far);
      const auto at = to_array(position);
      const auto drawn = to_array(u / rate);
      // A rejected draw is written too, and overwritten in a later round.
      for (std::size_t lane = 0; lane < lanes.count; ++lane) {
        times[at[lane]] = drawn[lane];
        sides[at[lane]] = ExitSide(is_upper.mask() >> lane & 1);
      }
      keep(!accepted & lanes.in_range(), position, {low, high, v, rate, upstream});
    });
  }
}

template struct StripKernels<target>;

}  // namespace firstpassage::brownian
