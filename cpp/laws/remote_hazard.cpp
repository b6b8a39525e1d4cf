#include "laws/remote_hazard.hpp"

#include <array>
#include <cmath>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {

double remote_hazard(const Law& law, Case which, double t) {
  // Richardson's extrapolation leaves about the square of the slopes' relative difference.
  constexpr double slope_agreement = 1e-6, largest_rounding = 1e-8;
  for (const int halvings : {10, 14, 18, 22, 26, 30}) {
    const double step = std::ldexp(1.0, std::ilogb(t) - halvings);
    const std::array times{t - 2 * step, t - step, t + step, t + 2 * step};
    std::array<double, 4> logs;
    law.at(Quantity::logsf, which, times, logs);
    const double near = (logs[1] - logs[2]) / (times[2] - times[1]);
    const double far = (logs[0] - logs[3]) / (times[3] - times[0]);
    const double rounding = epsilon * std::abs(logs[1]) / step;
    if (std::abs(near - far) < slope_agreement * near && rounding < largest_rounding * near)
      return near + (near - far) / 3;
  }
  throw ConvergenceError(message("the hazard at t = ", t, " is lost in the rounding of logsf"));
}

}  // namespace firstpassage
