#include "survivors/boundary.hpp"

#include <algorithm>
#include <optional>

#include "math/chebyshev_series.hpp"
#include "math/gauss_panel.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::survivors {
namespace {

using gauss_panel::series_at;

/// The nearest multiple of a power of ten that is at most `precision`.
double rounded(double t, double precision) {
  const double digits = std::floor(std::log10(precision)), unit = std::pow(10.0, std::abs(digits));
  if (!(unit < 1e200)) return t;
  return digits < 0 ? std::round(t * unit) / unit : std::round(t / unit) * unit;
}

/// Polynomial pieces, laid from time 0 onwards in a way that depends on the function alone. They
/// give a slope that is consistent with the level, and spare the solver most calls to the function.
class Curve final : public Boundary {
 public:
  Curve(LevelFunction function, double first_level, double distance, double sigma)
      : function_(std::move(function)),
        first_level_(first_level),
        distance_(distance),
        sigma_(sigma),
        width_(std::pow(distance / sigma, 2)) {}

  double level(double t) override { return t == 0 ? first_level_ : pieces_[index_at(t)].level(t); }

  double slope(double origin, double since) override {
    const double t = origin + since;
    std::size_t k = index_at(t);
    // Rounding may have carried t on to the kink that ends the stretch.
    if (pieces_[k].follows_kink && pieces_[k].low > origin) --k;
    return series_at(pieces_[k].slopes, pieces_[k].reduced(t));
  }

  Stop next_stop(double t) override {
    if (!covers(t)) refuse();
    // A step that spanned many pieces could pass over a bump that they resolve.
    for (std::size_t next = index_at(t) + 1, last = next + 2;; ++next) {
      const double end = pieces_[next - 1].high;
      if (!covers(end)) return {end, false};
      if (pieces_[next].follows_kink || next == last) return {end, pieces_[next].follows_kink};
    }
  }

 private:
  static constexpr std::size_t terms = 24, max_pieces = 200'000;
  using Series = std::array<double, terms>;

  // Relative to the size of the levels: the error of a piece inside and at its ends, and a jump.
  static constexpr double tolerance = 2e-14, end_tolerance = 1e-11, least_jump = 1e-9;
  // Relative to the time: a piece this narrow holds a kink; kinks are this far apart at least; and
  // no piece is narrower than the last.
  static constexpr double kink_width = 1e-4, kink_spacing = 1e-8, least_width = 1e-13;

  /// Of the size of the levels over one piece.
  static constexpr double most_growth = 10;
  /// A piece's ends are checked this share of its width inside, at most.
  static constexpr double end_inset = 1e-4;
  /// The rounding of the times excuses errors only in pieces down to 1 / this of the time.
  static constexpr double most_magnification = 1e4;
  // Relative to the time: the tangents at a kink are fitted over the first, and its time is rounded
  // to the second if that changes nothing.
  static constexpr double tangent_reach = 1e-2, plain_precision = 1e-9;
  /// The end of a piece is rounded to about its width over this.
  static constexpr double end_divisions = 10;

  struct Piece {
    double low, high, size;
    Series levels, slopes;
    bool follows_kink = false;

    double reduced(double t) const { return std::min(2 * (t - low) / (high - low) - 1, 1.0); }
    double level(double t) const { return series_at(levels, reduced(t)); }
  };

  [[noreturn]] void refuse() const {
    throw InputError(
        message("the barrier's function must be finite, continuous and smooth between "
                "its kinks, but is not so near t = ",
                end_));
  }

  bool covers(double t) {
    while (end_ <= t && !is_broken_) extend();
    return t < end_;
  }

  std::size_t index_at(double t) {
    if (!covers(t) && (pieces_.empty() || t > end_ * (1 + 4 * epsilon))) refuse();
    return std::ranges::upper_bound(pieces_, t, {}, &Piece::low) - pieces_.begin() - 1;
  }

  std::optional<Piece> fit(double low, double high) const {
    check_interrupt();
    std::array<double, terms + 2> times, values;
    std::ranges::copy(ChebyshevSeries<terms>::nodes(low, high), times.begin());
    const double inset = std::min(10 * least_width * high, end_inset * (high - low));
    times[terms] = low + inset;
    times[terms + 1] = high - inset;
    function_(times, values);
    if (!std::ranges::all_of(values, [](double x) { return std::isfinite(x); })) return {};

    const auto [least, most] = std::ranges::minmax(values);
    const double magnitude = std::max(-least, most);
    // The rounding of large late levels must not spoil the early ones.
    if (magnitude > most_growth * (std::abs(values[terms]) + distance_ + sigma_ * std::sqrt(low)))
      return {};
    Piece piece{low, high, magnitude + distance_ + sigma_ * std::sqrt(high), {}, {}};
    Series changes;
    for (std::size_t j = 0; j < terms; ++j) changes[j] = values[j] - values[0];
    const ChebyshevSeries<terms> series(low, high, changes);
    // The rounding of the times shows too, where the function is steep.
    const double steepness = std::abs(series.coefficient(1)) + 4 * std::abs(series.coefficient(2));
    const double noise =
        epsilon * (magnitude + 2 * steepness * std::min(high / (high - low), most_magnification));
    if (series.error() > tolerance * piece.size + 4 * noise) return {};

    // Coefficients that hold nothing but noise would spoil the slope.
    std::size_t count = terms;
    while (count > 1 && std::abs(series.coefficient(count - 1)) <= noise) --count;
    for (std::size_t k = 0; k < count; ++k) piece.levels[k] = series.coefficient(k);
    piece.levels[0] += values[0];
    for (std::size_t k = terms - 1; k > 0; --k) {
      piece.slopes[k - 1] = (k + 1 < terms ? piece.slopes[k + 1] : 0) +
                            4 * double(k) * piece.levels[k] / (high - low);
    }
    piece.slopes[0] /= 2;
    for (const std::size_t j : {terms, terms + 1}) {
      if (!(std::abs(piece.level(times[j]) - values[j]) <= end_tolerance * piece.size)) return {};
    }
    return piece;
  }

  /// A point before `high` at which the function is not smooth, if bisection closes in on one.
  std::optional<double> find_kink(double high) const {
    double low = end_;
    while (high - low > least_width * high && high > kink_spacing * width_) {
      const double middle = (low + high) / 2;
      if (!fit(low, middle)) {
        high = middle;
      } else if (!fit(middle, high)) {
        low = middle;
      } else {
        break;
      }
    }
    const bool is_found = high - low < kink_width * high && low - end_ > kink_spacing * high;
    return is_found ? std::optional(crossing_near((low + high) / 2, high - low)) : std::nullopt;
  }

  /// The density has a square root after a kink, so its time is needed to the last digits: it is
  /// where the tangents of the two sides cross.
  double crossing_near(double t, double doubt) const {
    const double gap = std::max(doubt, kink_spacing * t),
                 reach = std::min(tangent_reach * t, t - end_);
    if (reach < 2 * gap) return t;
    const std::optional<Piece> left = fit(t - reach, t - gap), right = fit(t + gap, t + reach);
    if (!left || !right) return t;
    const double before = series_at(left->slopes, 1), after = series_at(right->slopes, -1);
    const double rise = series_at(right->levels, -1) - series_at(left->levels, 1);
    const double crossing =
        left->high + (rise - after * (right->low - left->high)) / (before - after);
    if (!(std::abs(crossing - t) < gap)) return t;
    // A time with few digits that is within the rounding of this one is the one that was meant.
    const double plain = rounded(crossing, plain_precision * t);
    return std::abs((plain - crossing) * (before - after)) < tolerance * left->size ? plain
                                                                                    : crossing;
  }

  void extend() {
    if (pieces_.size() == max_pieces) {
      throw ConvergenceError(message("the barrier has too many turns to follow past t = ", end_));
    }
    // An end a rounding error away from a kink would hide it, so ends are times with few digits.
    const double wanted =
        rounded(std::min(end_ + width_, largest_finite / 4), width_ / end_divisions);
    double high = wanted;
    std::optional<Piece> piece = fit(end_, high);
    if (const auto kink = piece ? std::nullopt : find_kink(high)) piece = fit(end_, high = *kink);
    const bool is_cut_short = piece && high < wanted;
    while (!piece && high - end_ > least_width * end_ + smallest_normal) {
      piece = fit(end_, high = rounded((end_ + high) / 2, (high - end_) / (2 * end_divisions)));
    }
    is_broken_ = !piece || high == end_ || !joins(*piece);
    if (is_broken_) return;
    if (!is_cut_short) width_ = 2 * (high - end_);
    end_ = high;
    pieces_.push_back(*piece);
  }

  /// Whether a piece continues the last one. Notes whether it does so with a kink.
  bool joins(Piece& piece) const {
    const double before = pieces_.empty() ? first_level_ : series_at(pieces_.back().levels, 1);
    if (std::abs(series_at(piece.levels, -1) - before) > least_jump * piece.size) return false;
    if (pieces_.empty()) return true;
    const Piece& last = pieces_.back();
    const double turn = series_at(piece.slopes, -1) - series_at(last.slopes, 1);
    const double width = std::min(piece.high - piece.low, last.high - last.low);
    piece.follows_kink = std::abs(turn) * width > least_jump * piece.size;
    return true;
  }

  LevelFunction function_;
  double first_level_, distance_, sigma_;
  double width_, end_ = 0;  ///< of the next piece to try, and of the last one laid
  std::vector<Piece> pieces_;
  bool is_broken_ = false;  ///< whether no piece can follow
};

}  // namespace

std::size_t Knots::piece_at(double t) const {
  return std::upper_bound(times.begin() + 1, times.end(), t) - times.begin() - 1;
}

double Knots::slope_of(std::size_t k) const {
  return k + 1 < times.size() ? (levels[k + 1] - levels[k]) / (times[k + 1] - times[k]) : 0;
}

double Knots::level(double t) {
  const std::size_t k = piece_at(t);
  return k + 1 < times.size() ? levels[k] + slope_of(k) * (t - times[k]) : levels[k];
}

Boundary::Stop Knots::next_stop(double t) {
  return {t < times.back() ? times[piece_at(t) + 1] : infinity, true};
}

std::unique_ptr<Boundary> boundary_along(LevelFunction function, double first_level,
                                         double distance, double sigma) {
  return std::make_unique<Curve>(std::move(function), first_level, distance, sigma);
}

}  // namespace firstpassage::survivors
