#pragma once

#include <limits>
#include <numbers>

namespace firstpassage {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double smallest_normal = std::numeric_limits<double>::min();
inline constexpr double largest_finite = std::numeric_limits<double>::max();

inline constexpr double pi = std::numbers::pi;
inline constexpr double inv_sqrt_two_pi = 0.39894228040143267794;
inline constexpr double log_sqrt_two_pi = 0.91893853320467274178;

}  // namespace firstpassage
