#pragma once

// The mean of a forward's exposure over the defaults by maturity, piece by piece of the curve.

#include "credit/counterparty/stock.hpp"

namespace firstpassage::credit {

/// A stretch of time in which the curve is smooth, and the square roots of the clock's share of its
/// run at the two ends. In that variable, an option that expires at the default is smooth too.
struct Piece {
  double first_time, last_time, low, high;
};

/// Those in which the clock runs. The latest comes first: it weighs most as a rule, and then
/// lowers the accuracy that the others need.
std::vector<Piece> pieces_of(const Stock& stock);

/// With no quadrature in time, where the hazard is flat or the stock's own noise is faint. It also
/// fails where only a rare jump reaches the strike, or only the first instants count.
std::optional<LogValue> mean_by_transform(const Stock& stock, std::span<const Piece> pieces,
                                          bool is_dependent);

/// On any curve, from the exposure at a time and the clock's reading then.
using Exposure = std::function<LogValue(double t, double reading, Tolerance goal)>;
LogValue mean_by_quadrature(const Stock& stock, std::span<const Piece> pieces,
                            const Exposure& exposure);

}  // namespace firstpassage::credit
