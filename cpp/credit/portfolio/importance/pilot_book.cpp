// Pools come from halving. Each name is a point, with its threshold, size and loadings for
// coordinates, and the pool with the most scatter is cut across its widest coordinate.

#include "credit/portfolio/importance/pilot_book.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "runtime/parallel.hpp"

namespace firstpassage::credit {
namespace {

constexpr std::size_t fewest_pools = 6, most_pools = 256, most_factors = 128;
constexpr double tolerated_scatter = 0.1;  // a variance, in units of the names' normals
constexpr double stress = 1;               // how far the tail moves a name's threshold
constexpr double factor_reach = 3;         // and how far it moves a factor
constexpr double size_scale = 0.2;         // for the logarithm of a loss
constexpr double short_distance = 100;     // keeps longs and shorts apart

struct Point {
  std::size_t name;
  double threshold, stressed_chance, share;
  double size;
};

/// The names that can lose or gain. A name's share is half that of the mean loss under stress and
/// half that of its variance, so that large names get pools of their own.
std::vector<Point> points_of(const NameRisks& risks) {
  std::vector<Point> points;
  double largest = 0, mean = 0, variance = 0;
  for (const double loss : risks.loss) largest = std::max(largest, std::abs(loss));
  for (std::size_t name = 0; name < risks.loss.size(); ++name) {
    if (risks.loss[name] == 0) continue;
    const double size = std::abs(risks.loss[name]) / largest;
    const double threshold = normal_threshold(risks.chance[name], 1 - risks.chance[name]);
    const double chance = normal_chance(threshold + stress);
    if (size * chance == 0) continue;
    const double side = risks.loss[name] < 0 ? short_distance : 0;
    points.push_back({name, threshold, chance, size, size_scale * std::log(size) + side});
    mean += size * chance;
    variance += size * size * chance;
  }
  for (Point& point : points) {
    const double size = point.share;
    point.share = size * point.stressed_chance * (1 / mean + size / variance) / 2;
  }
  return points;
}

std::vector<std::size_t> leading_factors(std::span<const Point> points,
                                         const joint::FactorModel& model) {
  std::vector<std::size_t> factors(model.factors);
  std::iota(factors.begin(), factors.end(), 0);
  if (factors.size() <= most_factors) return factors;
  std::vector<double> weight(model.factors);
  for (const Point& point : points) {
    const auto row = model.row(point.name);
    for (std::size_t k = 0; k < row.size(); ++k) weight[k] += point.share * row[k] * row[k];
  }
  std::ranges::stable_sort(factors, std::greater{}, [&](std::size_t k) { return weight[k]; });
  factors.resize(most_factors);
  return factors;
}

class Cells {
 public:
  struct Cell {
    std::span<Point> points;
    double share = 0, scatter = 0, threshold_variance = 0;
    Eigen::ArrayXd centre;
    Eigen::Index widest = 0;
  };

  Cells(const joint::FactorModel& model, std::span<const std::size_t> factors)
      : model_(model), factors_(factors) {}

  std::vector<Cell> cut(std::span<Point> points) const {
    std::vector<Cell> cells{measure(points)};
    while (cells.size() < most_pools) {
      check_interrupt();
      double scatter = 0;
      for (const Cell& cell : cells) scatter += cell.scatter;
      if (scatter <= (cells.size() < fewest_pools ? 0 : tolerated_scatter)) break;
      Cell& cell = *std::ranges::max_element(cells, {}, &Cell::scatter);
      const auto upper = std::ranges::stable_partition(cell.points, [&](const Point& point) {
        return coordinate(point, cell.widest) < cell.centre[cell.widest];
      });
      if (upper.empty() || upper.size() == cell.points.size()) {
        cell.scatter = 0;  // it was rounding
        continue;
      }
      cell = measure(cell.points.first(cell.points.size() - upper.size()));
      cells.push_back(measure(upper));
    }
    std::ranges::stable_sort(cells, std::greater{}, &Cell::share);
    return cells;
  }

 private:
  /// The loadings come first.
  double coordinate(const Point& point, std::size_t k) const {
    if (k >= factors_.size()) return k == factors_.size() ? point.threshold : point.size;
    return factor_reach * model_.loadings[point.name * model_.factors + factors_[k]];
  }

  Cell measure(std::span<Point> points) const {
    const Eigen::Index dimensions = std::ssize(factors_) + 2;
    Cell cell{.points = points, .centre = Eigen::ArrayXd::Zero(dimensions)};
    Eigen::ArrayXd squares = cell.centre;
    for (const Point& point : points) {
      cell.share += point.share;
      for (Eigen::Index k = 0; k < dimensions; ++k) {
        const double x = coordinate(point, k);
        cell.centre[k] += point.share * x;
        squares[k] += point.share * x * x;
      }
    }
    cell.centre /= cell.share;
    squares -= cell.share * cell.centre.square();
    squares.maxCoeff(&cell.widest);
    cell.scatter = std::max(squares.sum(), 0.0);
    cell.threshold_variance = std::max(squares[dimensions - 2] / cell.share, 0.0);
    return cell;
  }

  const joint::FactorModel& model_;
  std::span<const std::size_t> factors_;
};

/// Equal names with about the mean and variance of these names' loss.
PilotBook::Pool pool_of(const Cells::Cell& cell, const NameRisks& risks, double own) {
  const double unit = risks.loss[cell.points[0].name];
  double total = 0, expected = 0, stressed = 0, stressed_square = 0, variance = 0;
  for (const Point& point : cell.points) {
    const double loss = risks.loss[point.name] / unit;
    total += loss;
    expected += loss * risks.chance[point.name];
    stressed += loss * point.stressed_chance;
    stressed_square += loss * loss * point.stressed_chance;
    variance += risks.loss_variance[point.name];
  }
  const double names = std::max(std::round(total * stressed / stressed_square), 1.0);
  const double threshold = normal_threshold(expected / total, 1 - expected / total);
  return {names, unit * total / names, variance / names, threshold, own, cell.share};
}

}  // namespace

PilotBook::PilotBook(const NameRisks& risks, const joint::FactorModel& model) {
  std::vector<Point> points = points_of(risks);
  if (points.empty()) return;
  factors = leading_factors(points, model);
  const auto cells = Cells(model, factors).cut(points);
  loadings.resize(std::ssize(cells), std::ssize(factors));
  for (const auto& cell : cells) {
    auto row = loadings.row(std::ssize(pools));
    // Unequal thresholds act like more noise of the names' own.
    row = cell.centre.head(std::ssize(factors)) /
          (factor_reach * std::sqrt(1 + cell.threshold_variance));
    pools.push_back(pool_of(cell, risks, std::sqrt(std::max(1 - row.squaredNorm(), 1e-12))));
  }
}

}  // namespace firstpassage::credit
