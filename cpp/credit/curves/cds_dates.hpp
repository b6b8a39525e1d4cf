#pragma once

// The calendar of the ISDA standard contract. Its only holidays are weekends.

#include <chrono>

namespace firstpassage::credit {

using Date = std::chrono::sys_days;

/// The date itself if it is a weekday, and otherwise the next Monday.
Date following(Date date);

/// The third weekday after the trade.
Date cash_settlement(Date trade);

/// The 20th of a month, moved to the following weekday.
Date coupon_date(std::chrono::year_month month);

/// The March, June, September or December of the last coupon date on or before `date`.
std::chrono::year_month last_coupon_month(Date date);

/// The last roll on or before the trade, plus three months, plus the tenor. Contracts roll on
/// 20 March and 20 September, and before 21 December 2015 on 20 June and 20 December too.
Date standard_maturity(Date trade, std::chrono::months tenor);

}  // namespace firstpassage::credit
