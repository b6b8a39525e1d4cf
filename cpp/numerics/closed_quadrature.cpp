#include "numerics/closed_quadrature.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "numerics/constants.hpp"
#include "numerics/errors.hpp"
#include "numerics/parallel.hpp"

namespace firstpassage {
namespace {

constexpr int order = 16;
constexpr std::size_t max_panels = 1200;  // enough to home in on a step at 1e-300

/// The weight of node k of the rule with n + 1 nodes on [0, 1].
double weight(int k, int n) {
  double sum = 1;
  for (int j = 1; 2 * j <= n; ++j) {
    sum -= (2 * j == n ? 1 : 2) * std::cos(2 * pi * j * k / n) / (4 * j * j - 1);
  }
  return (k == 0 || k == n ? 0.5 : 1) * sum / n;
}

struct Rule {
  std::array<double, order + 1> nodes, fine, coarse;
};

const Rule rule = [] {
  Rule result;
  for (int k = 0; k <= order; ++k) {
    result.nodes[k] = std::pow(std::sin(pi * k / (2 * order)), 2);
    result.fine[k] = weight(k, order);
    result.coarse[k] = k % 2 ? 0 : weight(k / 2, order / 2);
  }
  return result;
}();

struct Panel {
  double a, b, value = 0, error = 0;

  Panel(const BatchFunction& f, double a, double b) : a(a), b(b) {
    std::array<double, order + 1> x, y;
    for (int k = 0; k <= order; ++k) x[k] = std::min(a + (b - a) * rule.nodes[k], b);
    f(x, y);
    for (int k = 0; k <= order; ++k) {
      value += (b - a) * rule.fine[k] * y[k];
      error += (b - a) * (rule.fine[k] - rule.coarse[k]) * y[k];
    }
    error = std::abs(error);
  }
};

}  // namespace

double integrate_closed(const BatchFunction& f, double a, double b, double tolerance,
                        double scale) {
  std::vector<Panel> panels{{f, a, b}};
  while (panels.size() < max_panels) {
    double value = 0, error = 0;
    for (const Panel& panel : panels) {
      value += panel.value;
      error += panel.error;
    }
    if (error <= tolerance * (std::abs(value) + scale) + smallest_normal) return value;
    if (std::isnan(error)) break;
    check_interrupt();
    Panel& worst = *std::ranges::max_element(panels, {}, &Panel::error);
    const double middle = worst.a + (worst.b - worst.a) / 2;
    const Panel right(f, middle, worst.b);
    worst = {f, worst.a, middle};
    panels.push_back(right);
  }
  throw ConvergenceError(message("an integral from ", a, " to ", b, " did not converge"));
}

}  // namespace firstpassage
