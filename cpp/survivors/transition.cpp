#include "survivors/transition.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::order;

/// An image is below rounding where x y exceeds this, in the units of image_series.hpp.
constexpr double invisible_exposure = 40;
/// In those units, a band of width w leaves out images of images, of relative size
/// exp(-w (w - |x - y|)) times at most the second number. This width keeps their mass below
/// rounding.
constexpr double narrowest_band = 12, most_reflected = 8;
/// The relative error of the images at which the exact density is worth its cost.
constexpr double images_good_enough = 5e-12;
/// With mean reversion a kernel varies beside an end on this share of a deviation, or more.
constexpr double coarsest_layer = 1.0 / 3;
/// The number of a cell whose work is not kept.
constexpr std::size_t passing = -1;

/// The m of image_series.hpp.
double travel(const KilledProcess& process, bool is_wall, double elapsed) {
  const double inwards = is_wall ? -process.drift(process.width) : process.drift(0);
  return inwards * std::sqrt(2 * elapsed) / process.sigma;
}

}  // namespace

Envelope envelope_of(const KilledProcess& process, const FreeMove& move, double anchor,
                     double target) {
  const double shift = process.drift(anchor) * move.damped_time, width = process.width;
  const double deviation = std::sqrt(move.variance), diffusion = process.sigma * process.sigma / 2;
  // A bridge touches an end with a chance of about exp(-2 memory x y / variance), and a drift piles
  // the paths up, or clears them away, within diffusion / drift of it.
  const auto layer = [&](double end) {
    const double bridge = 2 * move.memory * std::abs(target - end) / move.variance;
    if (process.kappa == 0) return 1 / bridge;
    return 1 /
           (bridge + std::abs(process.drift(end)) / diffusion + 1 / (coarsest_layer * deviation));
  };
  Envelope envelope{.miss = (target - anchor) - shift,
                    .memory = move.memory,
                    .precision = 1 / move.variance,
                    .barrier_layer = layer(0)};
  if (width == infinity) return envelope;
  envelope.wall_layer = layer(width);
  // Paths that the drift presses against the wall stay near it, unlike free ones. Their density is
  // at most the stationary one of the stretch from the target to the wall.
  if (const double pressure = process.drift(width); pressure * move.damped_time > deviation) {
    envelope.wall_miss = (width - anchor) - shift;
    envelope.log_plateau = std::log1p(deviation * pressure / diffusion) -
                           (width - target) * process.drift((target + width) / 2) / diffusion;
  }
  return envelope;
}

Transition::Transition(const KilledProcess& process, double elapsed)
    : process_(process), elapsed_(elapsed) {
  if (!is_short_ || process.kappa == 0) return;
  const double decay = process.kappa * elapsed;
  images_.push_back({0, 1, {travel(process, false, elapsed), decay, false}});
  if (process.width < infinity)
    images_.push_back({process.width, -1, {travel(process, true, elapsed), decay, true}});
}

double Transition::steps_needed(const KilledProcess& process, double elapsed) {
  const double decay = process.kappa * elapsed;
  const double steps = ImageSeries::steps_needed(travel(process, false, elapsed), decay, false);
  if (process.width == infinity) return steps;
  const double crowding = narrowest_band * process.sigma / process.width;
  return std::max({steps, ImageSeries::steps_needed(travel(process, true, elapsed), decay, true),
                   std::ceil(crowding * crowding * elapsed / 2)});
}

void Transition::aim(double target) {
  target_ = std::min(target, process_.width);
  for (Image& image : images_) image.at_target.reset();
}

const Shares& Transition::with_image(Image& image, const Cell& cell, const Shares& before) {
  const auto distance = [&](double anchor, double offset) {
    return std::max(image.inwards * ((anchor - image.end) + offset) * scale_, 0.0);
  };
  const double y = distance(target_, 0);
  const double nearest = image.inwards > 0 ? cell.offsets.front() : cell.offsets.back();
  if (distance(cell.anchor, nearest) * y > invisible_exposure) return before;
  if (!image.at_target) image.at_target = image.series.at_target(y);

  std::unique_ptr<ImageSources> unkept;
  if (cell.number != passing && image.sources.size() <= cell.number)
    image.sources.resize(cell.number + 1);
  std::unique_ptr<ImageSources>& sources =
      cell.number == passing ? unkept : image.sources[cell.number];
  simd::dispatch([&](auto isa) {
    if (!sources) {
      sources = std::make_unique_for_overwrite<ImageSources>();
      for (std::size_t j = 0; j < order; ++j)
        sources->distances[j] = distance(cell.anchor, cell.offsets[j]);
      TransitionKernels<isa>::expand(image.series, *sources);
    }
    TransitionKernels<isa>::add_image(image.series, *sources, y, *image.at_target, before, shares_);
  });
  return shares_;
}

const Shares& Transition::shares(const Cell& cell) {
  if (process_.kappa == 0) {
    const double rate = target_ * scale_ * scale_;
    if (rate * (cell.anchor + cell.offsets.front()) > invisible_exposure) return whole_shares;
    simd::dispatch([&](auto isa) { TransitionKernels<isa>::clear_bridges(cell, rate, shares_); });
    return shares_;
  }
  const Shares* shares = &whole_shares;
  for (Image& image : images_) shares = &with_image(image, cell, *shares);

  const double band = process_.width * scale_;
  const auto exposure = [&](double offset) {
    return band * (band - scale_ * std::abs((cell.anchor - target_) + offset));
  };
  if (std::min(exposure(cell.offsets.front()), exposure(cell.offsets.back())) > invisible_exposure)
    return *shares;
  shares_ = *shares;
  for (std::size_t j = 0; j < order; ++j)
    shares_.noises[j] += most_reflected * std::exp(-exposure(cell.offsets[j]));
  return shares_;
}

LogValue Transition::exact_density(double from, const LogValue& bound) {
  if (!span_) span_ = process_.span(elapsed_);
  const LogValue value = span_->density(std::clamp(from, 0.0, process_.width), target_);
  return value.error < 1 || value.log < bound.log ? LogValue{value.log, std::min(value.error, 1.0)}
                                                  : bound;
}

CellSum Transition::sum(const Cell& cell, const Envelope& envelope, double log_scale,
                        double total) {
  const auto sum_of = [](const auto&... parts) {
    return simd::dispatch([&](auto isa) { return TransitionKernels<isa>::sum(parts...); });
  };
  if (is_short_) {
    const CellSum part = sum_of(cell, envelope, shares(cell), log_scale);
    if (part.sum > 0 && part.kernel_noise <= images_good_enough * (total + part.sum)) return part;
  }
  Cell weighted = cell;
  Shares shares = whole_shares;
  for (std::size_t j = 0; j < order; ++j) {
    const double log_bound = std::max(envelope.exponent(cell.offsets[j]), envelope.log_plateau);
    const LogValue value =
        exact_density(cell.anchor + cell.offsets[j], {log_bound + log_peak_ + 1, 1});
    weighted.logs[j] += value.log - log_peak_;
    shares.noises[j] = value.error;
  }
  return sum_of(weighted, Envelope{}, shares, std::ranges::max(weighted.logs));
}

LogValue Transition::from_density(StateQuadrature& sources, double target) {
  aim(target);
  const Envelope envelope = envelope_of(process_, move_, sources.anchor(), target_);
  const LogValue value =
      sources.integrate(envelope, [&](const Cell& cell, double log_scale, double total) {
        return sum(cell, envelope, log_scale, total);
      });
  // Over a very short step the rounding of the positions is a visible part of the move.
  const double distance = target_ + std::abs(process_.drift(target_)) * move_.damped_time;
  return {value.log + log_peak_, value.error + epsilon / 2 * distance / std::sqrt(move_.variance)};
}

std::vector<LogValue> Transition::from_points(std::span<const double> sources, double target) {
  aim(target);
  std::vector<LogValue> values;
  for (std::size_t first = 0; first < sources.size(); first += order) {
    const std::span points = sources.subspan(first, std::min(order, sources.size() - first));
    Cell cell{passing, 0, {}, {}, {}, {}};
    for (std::size_t j = 0; j < order; ++j)
      cell.offsets[j] = points[std::min(j, points.size() - 1)];
    std::ranges::sort(cell.offsets);
    const Shares& found = is_short_ ? shares(cell) : whole_shares;
    for (const double from : points) {
      const std::size_t j =
          std::find(&cell.offsets[0], &cell.offsets.back(), from) - &cell.offsets[0];
      const double share = found.values[j], noise = found.noises[j];
      const double miss = (target_ - from) - process_.drift(from) * move_.damped_time;
      const double log_free = log_peak_ - miss * miss / (2 * move_.variance);
      values.push_back(is_short_ && noise < images_good_enough * share
                           ? LogValue{log_free + std::log(share), noise / share + epsilon}
                           : exact_density(from, LogValue::unknown()));
    }
  }
  return values;
}

}  // namespace firstpassage::survivors
