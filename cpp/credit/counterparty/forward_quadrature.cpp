// A forward's mean exposure as an integral over the time of default. With the cumulative hazard H
// at maturity, let x^2 be the share of its run that the clock has made at the default. Given a
// default by maturity, x has the density
//
//   2 H x exp(-H x^2) / (1 - exp(-H))   on [0, 1].
//
// The exposure is smooth in x, except where the stock's law has a sharp feature at the strike.
// Those places are found first, and the panels of the quadrature end there.

#include "credit/counterparty/forward.hpp"
#include "math/log_quadrature.hpp"
#include "math/roots.hpp"

namespace firstpassage::credit {
namespace {

/// The errors of samples largely cancel, so each needs none below this share of the whole integral.
constexpr double sample_share = price_aim / 10;
/// As shares of a piece's range in the quadrature. The turn at which the stock comes within reach
/// of the strike has no weight before the first, and the breaks after it begin at the second at the
/// earliest, and grow in the ratio of the third number.
constexpr double weightless_turn = 1.0 / 4096, first_break = 1.0 / 64, break_ratio = 8;
/// Beyond so many standard deviations, Gaussian noise moves an option by less than the aim.
constexpr double blur_reach = 6;
/// A kink that is blurred over more than this share of a piece needs no panel of its own.
constexpr double sharp_kink = 1.0 / 128;

/// With little noise the integrand has a kink where one of the stock's law passes the strike.
/// Those lie where the driver has not moved, for a `weight` of 0, and where it has not jumped,
/// for the loading. Each gets a panel as wide as its blur, which halving would take long to find.
void add_kink(const Stock& stock, const Piece& piece, double weight, std::vector<double>& breaks) {
  const levy::Exponent &psi = stock.driver.psi, &noise = stock.noise;
  const auto kink_at = [&](double t) {
    const double clock = stock.reading(t);
    const double compensator = clock * psi(stock.trade.loading) + t * noise(1.0);
    const Kink unmoved = driven({stock.trade.log_moneyness - compensator, 0}, noise, 1, t);
    return driven(unmoved, psi, weight, clock);
  };
  const auto position = [&](double t) { return kink_at(t).position; };
  const double first = position(piece.first_time), last = position(piece.last_time);
  if (!(first * last <= 0 && first != last)) return;
  const double t = find_root(position, piece.first_time, piece.last_time, first, last, "a kink");
  const double share = blur_reach * kink_at(t).blur / std::abs(last - first);  // of the piece
  if (share > sharp_kink) return;
  const double centre = stock.reading(t) / stock.trade.maturity;
  const double blur = share * (piece.high * piece.high - piece.low * piece.low);
  for (const double x : {std::sqrt(centre - blur), std::sqrt(centre + blur)}) {
    if (x > piece.low && x < piece.high) breaks.push_back(x);
  }
}

/// The integrand also turns sharply where the stock first comes within reach of the strike, and
/// there the quadrature's two rules can agree by chance.
std::vector<double> breaks_of(const Stock& stock, const Piece& piece) {
  const Trade& trade = stock.trade;
  const double variance =
      trade.loading * trade.loading * stock.driver.psi.variance() + stock.noise.variance();
  const double turn = std::abs(trade.log_moneyness) / std::sqrt(variance * trade.maturity);
  std::vector<double> breaks{piece.low, piece.high};
  if (piece.low == 0 && turn > weightless_turn * piece.high) {
    const double first = std::max(turn, first_break * piece.high);
    for (double x = first; x < piece.high / 2; x *= break_ratio) breaks.push_back(x);
  }
  for (const double weight : {0.0, trade.loading}) add_kink(stock, piece, weight, breaks);
  std::ranges::sort(breaks);
  return breaks;
}

}  // namespace

LogValue mean_by_quadrature(const Stock& stock, std::span<const Piece> pieces,
                            const Exposure& exposure) {
  const double hazard = stock.trade.hazard;
  const double log_density = std::log(2 * hazard / -std::expm1(-hazard));
  double log_size = -infinity;  // of the integral, judged by the samples so far
  LogValue total;
  for (const Piece& piece : pieces) {
    const auto integrand = [&](std::size_t, double x) -> LogValue {
      if (x == 0) return {};
      const double t = std::clamp(stock.time_at(x * x), piece.first_time, piece.last_time);
      const double log_weight = log_density + std::log(x) - hazard * x * x;
      const Tolerance goal{loose_aim, sample_share * std::exp(log_size - log_weight)};
      const LogValue sample =
          exposure(t, x * x * stock.trade.maturity, goal) * LogValue{log_weight};
      if (sample.error < 1) log_size = std::max(log_size, sample.log + std::log(x));
      return sample;
    };
    total = total + integrate_peak(breaks_of(stock, piece), integrand);
  }
  return total;
}

}  // namespace firstpassage::credit
