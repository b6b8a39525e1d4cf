#include "math/roots.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace firstpassage {

double find_root(const RealFunction& f, double low, double high, double f_low, double f_high,
                 std::string_view what) {
  constexpr std::uintmax_t max_steps = 300;
  std::uintmax_t steps = max_steps;
  const auto [a, b] = boost::math::tools::toms748_solve(
      std::cref(f), low, high, f_low, f_high, boost::math::tools::eps_tolerance<double>(), steps);
  if (steps >= max_steps) {
    throw ConvergenceError(message("the search for ", what, " stalled between ", a, " and ", b));
  }
  return a + (b - a) / 2;
}

double find_root(const RealFunction& f, double low, double high, std::string_view what) {
  return find_root(f, low, high, f(low), f(high), what);
}

double find_root_above(const RealFunction& f, double low, std::string_view what) {
  for (double stride = 4; low > 0 && low * stride < infinity; stride *= 2) {
    if (f(low * stride) >= 0) return find_root(f, low, low * stride, what);
    low *= stride;
  }
  return low > 0 ? infinity : low;
}

}  // namespace firstpassage
