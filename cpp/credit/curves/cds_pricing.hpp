#pragma once

#include <span>

#include "credit/curves/discount_curve.hpp"
#include "laws/law.hpp"

namespace firstpassage::credit {

/// Par spreads at zero recovery: a row for each of the law's cases, a column for each of the
/// strictly ascending `tenors`. The contracts start at the law's origin.
void par_spreads(const Law& law, std::span<const double> tenors, const DiscountCurve& discount,
                 std::span<double> out, int threads);

}  // namespace firstpassage::credit
