// Pools come from halving. Each name is a point, with its threshold, size and loadings for
// coordinates, and the pool with the most scatter is cut across its widest coordinate.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "credit/portfolio/importance/pilot.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::credit {
namespace {

constexpr std::size_t fewest_pools = 6, most_pools = 256, most_factors = 128;
constexpr double tolerated_scatter = 0.1;     // a variance, in units of the names' normals
constexpr double stress = 1;                  // how far the tail moves a name's threshold
constexpr double factor_reach = 3;            // and how far it moves a factor
constexpr double size_scale = 0.2;            // for the logarithm of a loss
constexpr double short_distance = 100;        // keeps longs and shorts apart
constexpr double least_own_variance = 1e-12;  // a pool's chance is divided by its root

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
  sort_by(factors, [&](std::size_t k) { return -weight[k]; });
  factors.resize(most_factors);
  return factors;
}

/// Gives a point's coordinates. The loadings come first.
struct Space {
  const joint::FactorModel& model;
  std::span<const std::size_t> factors;

  double operator()(const Point& point, std::size_t k) const {
    if (k >= factors.size()) return k == factors.size() ? point.threshold : point.size;
    return factor_reach * model.loadings[point.name * model.factors + factors[k]];
  }
};

struct Cell {
  Cell(std::span<Point> members, const Space& space)
      : points(members), centre(Eigen::VectorXd::Zero(std::ssize(space.factors) + 2)) {
    Eigen::VectorXd squares = centre;
    for (const Point& point : points) {
      share += point.share;
      for (Eigen::Index k = 0; k < centre.size(); ++k) {
        const double x = space(point, k);
        centre[k] += point.share * x;
        squares[k] += point.share * x * x;
      }
    }
    centre /= share;
    for (Eigen::Index k = 0; k < centre.size(); ++k) {
      squares[k] -= share * (centre[k] * centre[k]);
      if (squares[k] > squares[widest]) widest = k;
    }
    scatter = std::max(squares.sum(), 0.0);
    threshold_variance = std::max(squares[centre.size() - 2] / share, 0.0);
  }

  std::span<Point> points;
  Eigen::VectorXd centre;
  double share = 0, scatter, threshold_variance;
  Eigen::Index widest = 0;
};

std::vector<Cell> cut(std::span<Point> points, const Space& space) {
  std::vector<Cell> cells{{points, space}};
  while (cells.size() < most_pools) {
    check_interrupt();
    double scatter = 0;
    for (const Cell& cell : cells) scatter += cell.scatter;
    if (scatter <= (cells.size() < fewest_pools ? 0 : tolerated_scatter)) break;
    Cell& cell = *std::ranges::max_element(cells, {}, &Cell::scatter);
    const auto upper = std::ranges::stable_partition(cell.points, [&](const Point& point) {
      return space(point, cell.widest) < cell.centre[cell.widest];
    });
    if (upper.empty() || upper.size() == cell.points.size()) {
      cell.scatter = 0;  // it was rounding
      continue;
    }
    cell = {cell.points.first(cell.points.size() - upper.size()), space};
    cells.push_back({upper, space});
  }
  sort_by(cells, [](const Cell& cell) { return -cell.share; });
  return cells;
}

/// Equal names with about the mean and variance of these names' loss.
PilotBook::Pool pool_of(const Cell& cell, const NameRisks& risks) {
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
  // Unequal thresholds act like more noise of the names' own.
  Eigen::VectorXd loadings = cell.centre.head(cell.centre.size() - 2);
  loadings /= factor_reach * std::sqrt(1 + cell.threshold_variance);
  const double own = std::sqrt(std::max(1 - loadings.dot(loadings), least_own_variance));
  return {names, unit * total / names, variance / names, threshold, own, cell.share, loadings};
}

}  // namespace

PilotBook::PilotBook(const NameRisks& risks, const joint::FactorModel& model) {
  std::vector<Point> points = points_of(risks);
  if (points.empty()) return;
  factors = leading_factors(points, model);
  for (const Cell& cell : cut(points, {model, factors})) pools.push_back(pool_of(cell, risks));
}

}  // namespace firstpassage::credit
