// L inverts to the density. L / s inverts to the cdf if the hyperbola passes on the right of s = 0,
// and to cdf - 1 = -sf if on the left. Where L is near 1, its terms would cancel, so L - 1 takes
// its place: the density stays as it is, and (L - 1) / s inverts to -sf on either side.

#include "ou/hyperbola.hpp"

#include "runtime/parallel.hpp"

namespace firstpassage::ou {
namespace {

/// The rule ends where its terms have fallen by exp(-this) from the vertex.
constexpr double truncation_depth = 34;
/// Terms near the vertex are right to exp(-this), and smaller ones to the same absolute error.
constexpr double full_depth = 36;
constexpr std::size_t usual_blocks = 5, max_blocks = 128;
/// A term carries this many roundings, besides those of its exponent.
constexpr double roundings = 24;
/// Terms that add up to this many times their sum are as planned, and more than that is
/// cancellation.
constexpr double planned_loss = 100;
/// Without cancellation, an exponent beyond this adds only the error that rounding the time would.
constexpr double largest_counted_exponent = 100;
/// No smaller error is worth a finer step.
constexpr double fine_enough = 1e-13;

/// The error of the trapezoid rule. The even nodes alone give the rule of twice the step, which has
/// at most half as many digits.
double step_error(const TermSum& sum) {
  const double of_twice_the_step = sum.even - sum.odd;
  return of_twice_the_step * (of_twice_the_step / sum.size);
}

}  // namespace

HyperbolaRule::HyperbolaRule(const Band& band, double from, const Hyperbola& path, double earliest)
    : path(path) {
  check_interrupt();
  terms.reserve(usual_blocks);
  double at_vertex = 0, fall = 0, needed_until = infinity;
  while (terms.size() < max_blocks) {
    const double depth = full_depth - std::max(fall, 0.0);
    simd::dispatch([&](auto isa) { HyperbolaKernels<isa>::add_terms(*this, band, from, depth); });
    TermBlock& block = terms.back();
    block.needed_until = needed_until;
    const auto size = [&](std::size_t j) {
      return (std::abs(block.weight.re[j]) + std::abs(block.weight.im[j])) *
             std::exp(block.log_size.re[j] + block.offset.re[j] * earliest);
    };
    constexpr std::size_t last = NodeBlock::size - 1;
    if (terms.size() == 1) at_vertex = size(0);
    fall = std::log(at_vertex / size(last));
    if (fall > truncation_depth) return;
    if (!std::isfinite(fall)) break;
    needed_until = earliest + (fall - truncation_depth) / block.offset.re[last];
  }
  terms = {};
}

HyperbolaRule::Result HyperbolaRule::at(Quantity quantity, double time) const {
  if (terms.empty()) return {};
  const auto [plain, over_s, offset_over_s] =
      simd::dispatch([&](auto isa) { return HyperbolaKernels<isa>::sum(*this, quantity, time); });
  const double growth = path.vertex * time, exponent = std::abs(growth) + std::abs(log_scale);
  const auto rounding = [](const TermSum& sum, double exponent) {
    return epsilon * (roundings + exponent) * sum.size;
  };
  bool is_too_coarse = false;
  const auto inverse = [&](const TermSum& sum, double sign) {
    const double error = step_error(sum), size = std::abs(sum.value());
    is_too_coarse |= error > std::max(rounding(sum, exponent), fine_enough * size);
    const bool cancels = sum.size > planned_loss * size;
    const double counted = cancels ? exponent : std::min(exponent, largest_counted_exponent);
    return LogValue::of_sum(growth + log_scale, sign * sum.value(), error + rounding(sum, counted));
  };
  if (quantity == Quantity::pdf) return {inverse(plain, 1), is_too_coarse};

  const bool gives_cdf = path.vertex > 0 && !subtracts_one;
  const LogValue tail = inverse(over_s, gives_cdf ? 1 : -1);
  const LogValue asked = gives_cdf == (quantity == Quantity::cdf) ? tail : tail.complement();
  if (quantity != Quantity::hazard) return {asked, is_too_coarse};

  LogValue hazard = inverse(plain, 1) / asked;
  // Far in the tail the hazard is -vertex less a small rest, and only the rest inherits the noise.
  if (!gives_cdf && tail.error < 1) {
    const auto noise = [&](const TermSum& sum) {
      return (step_error(sum) + rounding(sum, exponent)) / std::abs(over_s.value());
    };
    const double rest = offset_over_s.value() / over_s.value();
    const double error = noise(offset_over_s) + std::abs(rest) * noise(over_s);
    hazard.improve(
        LogValue::of_sum(0, -path.vertex - rest, error + epsilon * std::abs(path.vertex)));
  }
  return {hazard, is_too_coarse};
}

}  // namespace firstpassage::ou
