#include "laws/half_line_quadrature.hpp"

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {
namespace {

/// A range below this share of its place holds too few doubles to integrate over.
constexpr double narrowest_range = 1e-9;
/// A power beside an edge must decay in v at least this fast for its tail to be summed, and the
/// slope may pass the law's known power by the second number and still be taken for it.
constexpr double least_inner_decay = 1e-4, power_slack = 0.25;
/// Slopes in v that differ by less than this are equal but for rounding.
constexpr double slope_rounding = 1e-12;
/// A round splits the panels whose error is at least this share of the worst.
constexpr double share_of_worst = 1e-5;
/// Less mass than this, closer to zero than the panels reach, needs no power of its own.
constexpr double least_hidden_mass = 1e-20;

// The estimate of error is that of the Gauss rule. Kronrod's extension is far more accurate.
constexpr double tolerance = 1e-9;
constexpr double log_negligible = -34;
constexpr double closest_to_zero = 1e-280, log_farthest = 690;
constexpr std::size_t max_panels = 3000;

// An integrand that needs this many panels is noisy, and gets a wider tolerance.
constexpr std::size_t noisy_panels = 1500;
constexpr double noisy_tolerance = 1e-7;

constexpr const char* unresolved = "an integrand varies faster than doubles resolve";

/// How far rounding may have moved a logarithm.
double rounding_of(double log) { return 1e-14 * std::abs(log); }

/// Kronrod's 21 nodes on [-1, 1], between two of no weight that look at the ends of the panel.
struct Rule {
  static constexpr std::size_t size = 23, middle = 11;
  std::array<double, size> nodes{}, kronrod{}, gauss{};

  Rule() {
    using Kronrod = boost::math::quadrature::gauss_kronrod<double, 21>;
    using Gauss = boost::math::quadrature::gauss<double, 10>;
    for (std::size_t k = 0; k < middle; ++k) {
      nodes[middle - k] = -(nodes[middle + k] = Kronrod::abscissa()[k]);
      kronrod[middle - k] = kronrod[middle + k] = Kronrod::weights()[k];
      if (k % 2) gauss[middle - k] = gauss[middle + k] = Gauss::weights()[k / 2];
    }
    nodes.front() = -(nodes.back() = 1 - 1e-9);
  }
};

const Rule rule;

/// The points edge + direction * exp(v), for v from `nearest` to `farthest`.
struct Ray {
  double edge, direction, nearest, farthest;
  double last_landmark = 0;

  double point(double v) const { return edge + direction * std::exp(v); }

  /// Points by the edge are coarsely rounded, so the last panel must be wide to show a slope.
  bool leaves_room(double v) const { return v > nearest + 2; }
  double cut_at(double v) const { return leaves_room(v) ? v : nearest; }
};

struct Panel {
  std::size_t ray;
  double low, high;
  /// Whether the ray goes on, unexplored, beyond each end.
  bool open_low = false, open_high = false;
  bool follows_a_fall = false;

  // Once the panel is evaluated: logarithms, but for the error, which is relative to the value.
  double value = 0, error = 0;
  std::array<double, 2> ends{}, outward_slopes{};
  double bend = 0;  ///< how far the slope at the low end is in doubt

  double node(std::size_t k) const { return (low + high + (high - low) * rule.nodes[k]) / 2; }

  /// Turns the integrand's logarithms into those of the integrand in v. Beside an edge other than
  /// zero the points were rounded, so each value is carried back to its node along the slope.
  void change_variable(const Ray& along, std::span<double> logs) const {
    std::array<double, Rule::size> v, seen;
    for (std::size_t k = 0; k < Rule::size; ++k) {
      v[k] = along.edge == 0 ? node(k) : std::log(std::abs(along.point(node(k)) - along.edge));
      if (std::isnan(seen[k] = logs[k] + v[k])) throw ConvergenceError("an integrand is NaN");
    }
    for (std::size_t k = 0; k < Rule::size; ++k) {
      const std::size_t left = k < 2 ? 0 : k - 2, right = std::min(k + 2, Rule::size - 1);
      const double share = (node(k) - v[k]) / (v[right] - v[left]), rise = seen[right] - seen[left];
      logs[k] = seen[k] + (std::abs(share) < 1 && std::isfinite(rise) ? share * rise : 0);
    }
  }

  void take(std::span<const double> logs) {
    const double top = std::ranges::max(logs), half = (high - low) / 2;
    value = top;
    ends = {logs.front(), logs.back()};
    const double run = half * (rule.nodes[6] - rule.nodes[0]);
    outward_slopes = {(logs.front() - logs[6]) / run, (logs.back() - logs.rbegin()[6]) / run};
    bend = std::abs((logs[0] - logs[3]) / (node(3) - node(0)) - outward_slopes[0]);
    if (std::isinf(top)) return;
    double kronrod = 0, gauss = 0;
    for (std::size_t k = 0; k < Rule::size; ++k) {
      const double y = std::exp(logs[k] - top);
      kronrod += rule.kronrod[k] * y;
      gauss += rule.gauss[k] * y;
    }
    // The flank of a peak may hide between an end and the first node.
    const auto hidden = [&](double end, double first) {
      return end > first + 1 ? std::exp(end - top) * (1 + rule.nodes[1]) : 0;
    };
    const double flanks = hidden(logs[0], logs[1]) + hidden(logs.back(), logs.rbegin()[1]);
    value += std::log(half * (kronrod + flanks));
    const bool is_level = top - std::ranges::min(logs) <= rounding_of(top);
    error = is_level ? 0 : (std::abs(kronrod - gauss) + flanks) / (kronrod + flanks);
  }
};

class Integral {
 public:
  explicit Integral(const Region& region) : region_(region) {
    if (const double low = region.edges.front();
        region.edges.back() - low < narrowest_range * std::abs(low)) {
      throw ConvergenceError(
          message("the range of a law at ", low, " is too narrow to integrate over"));
    }
    for (std::size_t k = 1; k < region.edges.size(); ++k) {
      const double low = region.edges[k - 1], high = region.edges[k], half = (high - low) / 2;
      if (low > -infinity) add_ray(low, 1, half, region.landmarks);
      if (high < infinity) add_ray(high, -1, half, region.landmarks);
    }
  }

  double result() const { return total_; }

  void add_nodes(std::vector<double>& x) const {
    for (const Panel& panel : pending_) {
      const Ray& ray = rays_[panel.ray];
      for (std::size_t k = 0; k < Rule::size; ++k) {
        x.push_back(ray.point(panel.node(k)));
      }
    }
  }

  /// Takes its values from the front of `logs`, and plans the next round.
  void advance(std::span<double>& logs) {
    if (pending_.empty()) return;
    for (Panel& panel : pending_) {
      panel.change_variable(rays_[panel.ray], logs);
      panel.take(logs.first(Rule::size));
      logs = logs.subspan(Rule::size);
      if (panel.value == infinity && panel.follows_a_fall) {
        throw ConvergenceError("an integrand overflows before its integral has converged");
      }
      panels_.push_back(panel);
    }
    pending_.clear();
    total_ = beyond_;
    for (const Panel& panel : panels_) total_ = add_logs(total_, panel.value);
    if (total_ < infinity) explore();
    if (total_ < infinity && pending_.empty()) refine();
    if (total_ == infinity) pending_.clear();
    if (panels_.size() > max_panels) {
      throw ConvergenceError(message("an integral did not converge on ", max_panels, " panels"));
    }
  }

 private:
  void add_ray(double edge, double direction, double length, std::span<const double> landmarks) {
    Ray ray{edge, direction, std::log(std::max(256 * epsilon * std::abs(edge), closest_to_zero)),
            std::min(std::log(length), log_farthest)};
    if (!(ray.nearest < ray.farthest)) return;
    std::vector<double> cuts;
    for (const double landmark : landmarks) {
      const double v = std::log(direction * (landmark - edge));
      if (ray.leaves_room(v) && v < ray.farthest) cuts.push_back(v);
    }
    if (length < infinity) cuts.push_back(ray.farthest);
    if (cuts.empty()) cuts.push_back(std::max(ray.nearest + 1, 0.0));
    cuts.push_back(ray.cut_at(std::ranges::min(cuts) - 2));
    std::ranges::sort(cuts);
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      pending_.push_back(
          {rays_.size(), cuts[k - 1], cuts[k], k == 1, k + 1 == cuts.size() && length == infinity});
    }
    ray.last_landmark = cuts.back();
    rays_.push_back(ray);
  }

  /// Goes on beyond each open end at which the integrand matters, or rises.
  void explore() {
    const double stride = std::exp2(rounds_++);
    for (Panel& panel : panels_) {
      const Ray& ray = rays_[panel.ray];
      const auto matters = [&](int end) {
        return panel.ends[end] >= total_ + log_negligible || panel.outward_slopes[end] > 0;
      };
      if (panel.open_low && matters(0)) {
        panel.open_low = false;
        if (panel.low > ray.nearest) {
          const double low = ray.cut_at(panel.low - 4 * stride);
          pending_.push_back({panel.ray, low, panel.low, true, false});
        } else if (panel.ends[0] > total_ + log_negligible) {
          add_inner_tail(panel);
        }
      }
      if (panel.open_high && matters(1)) {
        panel.open_high = false;
        if (is_far_power(panel)) {
          add_tail(panel.ends[1], -panel.outward_slopes[1]);
        } else if (panel.high < ray.farthest) {
          const double high = std::min(panel.high + std::max(0.5, stride / 256), ray.farthest);
          pending_.push_back(
              {panel.ray, panel.high, high, false, true, panel.outward_slopes[1] < 0});
        } else if (panel.ends[1] > -infinity) {
          total_ = infinity;
        }
      }
    }
  }

  /// Closer to the edge than doubles resolve, the integrand is taken to be a power.
  void add_inner_tail(const Panel& panel) {
    const double slope = -panel.outward_slopes[0], known = region_.power_at_zero;
    if (!(slope > least_inner_decay)) throw ConvergenceError(unresolved);
    const bool is_known = rays_[panel.ray].edge == 0 && known > 0 && slope < known + power_slack;
    add_tail(panel.ends[0], is_known ? known : slope);
    if (!is_known) doubt_ = add_logs(doubt_, panel.ends[0] + std::log(panel.bend / slope / slope));
  }

  /// A heavy tail is summed at once, since a density may underflow long before it stops mattering.
  bool is_far_power(const Panel& panel) const {
    return region_.keeps_its_power && panel.low > rays_[panel.ray].last_landmark - log_negligible &&
           std::abs(panel.outward_slopes[0] + panel.outward_slopes[1]) < slope_rounding;
  }

  /// The integral of exp(log_end - decay * v) over v > 0. No decay beyond rounding means none.
  void add_tail(double log_end, double decay) {
    const double tail = decay > slope_rounding ? log_end - std::log(decay) : infinity;
    beyond_ = add_logs(beyond_, tail);
    total_ = add_logs(total_, tail);
  }

  void refine() {
    if (total_ == -infinity) return;
    const double rounding = rounding_of(total_);
    const auto error_of = [&](const Panel& panel) {
      return panel.error * std::exp(std::min(panel.value - total_ + rounding, 0.0));
    };
    double error = 0, worst = 0;
    for (const Panel& panel : panels_) {
      error += error_of(panel);
      worst = std::max(worst, error_of(panel));
    }
    // A large logarithm is itself rounded. But an error near 1 means that the peak is not yet
    // found.
    const double allowed = (panels_.size() < noisy_panels ? tolerance : noisy_tolerance) +
                           std::min(10 * rounding, 0.01);
    if (error <= allowed) {
      if (doubt_ - total_ > std::log(noisy_tolerance + 10 * rounding))
        throw ConvergenceError(unresolved);
      return;
    }
    const double threshold = std::min(worst, std::max(allowed / 3, worst * share_of_worst));
    std::erase_if(panels_, [&](const Panel& panel) {
      if (error_of(panel) < threshold) return false;
      const double middle = (panel.low + panel.high) / 2;
      pending_.push_back({panel.ray, panel.low, middle, panel.open_low, false});
      pending_.push_back({panel.ray, middle, panel.high, false, panel.open_high});
      return true;
    });
  }

  const Region& region_;
  std::vector<Ray> rays_;
  std::vector<Panel> panels_, pending_;
  double total_ = -infinity, beyond_ = -infinity;
  double doubt_ = -infinity;  ///< the logarithm of the error of the inner tails
  int rounds_ = 0;
};

}  // namespace

std::vector<double> integrate_logs(std::span<const Region> regions,
                                   const BatchLogIntegrand& integrand) {
  std::vector<Integral> integrals(regions.begin(), regions.end());
  std::vector<std::size_t> owners;
  std::vector<double> x, logs;
  // Every round adds panels, whose number is capped.
  while (true) {
    owners.clear();
    x.clear();
    for (std::size_t i = 0; i < integrals.size(); ++i) {
      integrals[i].add_nodes(x);
      owners.resize(x.size(), i);
    }
    if (x.empty()) break;
    logs.resize(x.size());
    integrand(owners, x, logs);
    std::span<double> unread = logs;
    for (Integral& integral : integrals) integral.advance(unread);
    check_interrupt();
  }
  std::vector<double> results;
  for (const Integral& integral : integrals) results.push_back(integral.result());
  return results;
}

Region region_of(const Law& law, Case which) {
  Region region{{law.at(Quantity::ppf, which, 0), law.at(Quantity::ppf, which, 1)}, {}};
  for (const double probability : {0.5, 0.98, 0.02, 1 - 1e-6, 1e-6}) {
    region.landmarks.push_back(law.at(Quantity::ppf, which, probability));
  }
  std::ranges::copy(law.breakpoints(which), std::back_inserter(region.landmarks));
  if (const double mass =
          region.edges.front() == 0 ? law.at(Quantity::cdf, which, closest_to_zero) : 0;
      mass > least_hidden_mass) {
    const double density = law.at(Quantity::logpdf, which, closest_to_zero);
    region.power_at_zero = std::exp(density + std::log(closest_to_zero / mass));
  }
  if (std::ranges::all_of(region.edges, [](double edge) { return std::isinf(edge); })) {
    region.edges.insert(region.edges.begin() + 1, region.landmarks.front());
  }
  return region;
}

std::vector<double> log_expectations(const Law& law, Case which, std::size_t count,
                                     const BatchLogIntegrand& function) {
  const std::vector<Region> regions(count, region_of(law, which));
  return integrate_logs(regions, [&](auto owners, auto x, std::span<double> logs) {
    std::vector<double> densities(x.size());
    law.at(Quantity::logpdf, which, x, densities);
    function(owners, x, logs);
    for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += densities[k];
  });
}

}  // namespace firstpassage
