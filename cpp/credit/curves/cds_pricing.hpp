#pragma once

#include <optional>
#include <span>

#include "credit/curves/cds_schedule.hpp"
#include "credit/curves/discount_curve.hpp"
#include "laws/law.hpp"

namespace firstpassage::credit {

/// The protection per unit of loss and the clean annuity, both at cash settlement: a row for each
/// of the law's cases, a column for each of the ascending `maturities`. The contracts start at the
/// law's origin.
void cds_legs(const Law& law, std::span<const double> maturities,
              std::optional<Date> valuation_date, const DiscountCurve& discount,
              std::span<double> protection, std::span<double> annuity, int threads);

}  // namespace firstpassage::credit
