#include "math/scattered.hpp"

#include <algorithm>

#include "math/chebyshev_series.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

constexpr std::size_t scattered_order = 12;
using Series = ChebyshevSeries<scattered_order>;
using Function = std::function<double(double, double)>;

struct Side {
  double centre, radius;

  Side(std::span<const ScatteredPoint> points, int axis) {
    const auto [low, high] = std::ranges::minmax(points, {}, [&](auto& p) { return p.at[axis]; });
    centre = (low.at[axis] + high.at[axis]) / 2;
    radius = (high.at[axis] - low.at[axis]) / 2;
    // Points that differ by rounding alone count as one.
    if (radius < 1e-12) radius = 0;
  }

  std::size_t nodes() const { return radius > 0 ? scattered_order : 1; }
  double node(std::size_t j) const { return centre + radius * Series::nodes(-1, 1)[j]; }
  double reduce(double x) const { return radius > 0 ? (x - centre) / radius : 0; }
};

/// A series in the first variable, whose coefficients are series in the second.
class Patch {
 public:
  Patch(const Function& function, const std::array<Side, 2>& sides, int threads) : sides_(sides) {
    const std::size_t rows = sides[0].nodes(), columns = sides[1].nodes();
    std::array<Series::Samples, scattered_order> values;
    parallel_for(rows * columns, 1, threads, [&](std::size_t k, std::size_t) {
      const std::size_t i = k / columns, j = k % columns;
      values[i][j] = function(sides[0].node(i), sides[1].node(j));
    });
    std::array<Series::Samples, scattered_order> by_term;
    for (std::size_t j = 0; j < scattered_order; ++j) {
      Series::Samples column;
      for (std::size_t i = 0; i < scattered_order; ++i) column[i] = values[i % rows][j % columns];
      const Series series(-1, 1, column);
      for (std::size_t k = 0; k < scattered_order; ++k) by_term[k][j] = series.coefficient(k);
    }
    for (std::size_t k = 0; k < scattered_order; ++k) terms_[k] = Series(-1, 1, by_term[k]);
  }

  double operator()(const std::array<double, 2>& at) const {
    const double second = sides_[1].reduce(at[1]);
    return Series::clenshaw(sides_[0].reduce(at[0]),
                            [&](auto k) { return terms_[k].at_reduced(second); });
  }

  /// The size of the last two terms along an axis.
  double error(int axis) const {
    double sum = 0;
    for (std::size_t last = scattered_order - 2; last < scattered_order; ++last) {
      for (std::size_t k = 0; k < scattered_order; ++k) {
        sum += std::abs(axis == 0 ? terms_[last].coefficient(k) : terms_[k].coefficient(last));
      }
    }
    return sum;
  }

 private:
  std::array<Side, 2> sides_;
  std::array<Series, scattered_order> terms_;
};

}  // namespace

void evaluate_scattered(const Function& function, std::span<ScatteredPoint> points,
                        double tolerance, int threads) {
  const auto fill = [&](std::size_t grain, auto value_at) {
    parallel_for(points.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
      for (const auto& point : points.subspan(begin, end - begin))
        *point.value = value_at(point.at);
    });
  };
  if (points.empty()) return;
  const std::array sides{Side(points, 0), Side(points, 1)};
  if (points.size() <= 2 * sides[0].nodes() * sides[1].nodes()) {
    return fill(1, [&](const auto& at) { return function(at[0], at[1]); });
  }
  const Patch patch(function, sides, threads);
  const int axis = patch.error(0) > patch.error(1) ? 0 : 1;
  if (patch.error(axis) <= tolerance || sides[axis].radius == 0) return fill(4096, patch);

  // Both halves hold points, so the recursion ends.
  const auto upper = std::ranges::partition(
      points, [&](const ScatteredPoint& point) { return point.at[axis] < sides[axis].centre; });
  evaluate_scattered(function, points.first(points.size() - upper.size()), tolerance, threads);
  evaluate_scattered(function, points.last(upper.size()), tolerance, threads);
}

}  // namespace firstpassage
