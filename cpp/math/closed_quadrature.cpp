#include "math/closed_quadrature.hpp"

#include <algorithm>
#include <utility>

#include "math/adaptive_panels.hpp"
#include "math/clenshaw_curtis.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

constexpr std::size_t max_panels = 1200;  // enough to home in on a step at 1e-300

using Rule = ClenshawCurtis<16>;
const Rule rule;

struct Panel {
  double a, b, value, error;
};

Panel measure(const BatchFunction& f, double a, double b) {
  Rule::Row x, y;
  for (std::size_t k = 0; k < Rule::points; ++k) x[k] = std::min(a + (b - a) * rule.nodes[k], b);
  f(x, y);
  double value = 0, error = 0;
  for (std::size_t k = 0; k < Rule::points; ++k) {
    value += (b - a) * rule.weights[k] * y[k];
    error += (b - a) * (rule.weights[k] - rule.coarse[k]) * y[k];
  }
  return {a, b, value, std::abs(error)};
}

}  // namespace

double integrate_closed(const BatchFunction& f, double a, double b, double tolerance,
                        double scale) {
  std::array<Panel, max_panels> panels;
  panels[0] = measure(f, a, b);
  const auto halve = [&](const Panel& old) {
    check_interrupt();
    const double middle = old.a + (old.b - old.a) / 2;
    return std::pair{measure(f, old.a, middle), measure(f, middle, old.b)};
  };
  return sum_adaptively(panels, 1, {tolerance, tolerance * scale + smallest_normal}, halve);
}

}  // namespace firstpassage
