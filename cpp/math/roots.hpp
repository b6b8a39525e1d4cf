#pragma once

#include <functional>
#include <string_view>

#include "runtime/constants.hpp"
#include "runtime/errors.hpp"

namespace firstpassage {

using RealFunction = std::function<double(double)>;

/// The root of `f` between two points where it has opposite signs, to a few ulps.
/// `what` names the unknown in the error.
double find_root(const RealFunction& f, double low, double high, std::string_view what);
double find_root(const RealFunction& f, double low, double high, double f_low, double f_high,
                 std::string_view what);

/// Where a rising function that is negative at `low` reaches zero, or infinity if it never does.
double find_root_above(const RealFunction& f, double low, std::string_view what);

}  // namespace firstpassage
