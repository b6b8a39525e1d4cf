#pragma once

#include "laws/law.hpp"

namespace firstpassage {

/// Below this log survival, the rounding of two logarithms would spoil the ratio pdf / sf.
inline constexpr double remote_log_survival = -1e5;

/// The hazard that far out, as the slope of -logsf. The larger the logarithm, the smoother it is.
double remote_hazard(const Law& law, Case which, double t);

}  // namespace firstpassage
