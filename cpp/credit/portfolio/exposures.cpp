#include "credit/portfolio/exposures.hpp"

#include <numeric>

namespace firstpassage::credit {
namespace {

bool any_negative(std::span<const double> amounts) {
  return std::ranges::any_of(amounts, [](double amount) { return amount < 0; });
}

/// A sum of long and short amounts, in which cancellation leaves no rounding noise behind.
///
/// In doubles 0.1 + 0.2 - 0.3 is 6e-17, which would count as a loss, and 1e6 + 0.1 - 1e6 is not
/// 0.1. The additions are therefore compensated (Knuth's two-sum), which leaves only the rounding
/// of the terms themselves. A total that is within that of a short decimal number, such as 0, is
/// taken to be that number.
class NetSum {
 public:
  /// `gross` is the size of the numbers that `amount` was computed from.
  void add(double amount, double gross) {
    const double sum = sum_ + amount, taken = sum - sum_;
    dropped_ += (sum_ - (sum - taken)) + (amount - taken);
    sum_ = sum;
    gross_ += gross;
  }

  double gross() const { return gross_; }
  double total() const { return sum_ + dropped_; }

  /// The total without its noise.
  double net() const {
    const double sum = total(), noise = term_rounding * gross_;
    if (std::abs(sum) <= noise) return 0;
    double scale = 1;
    while (scale < largest_exact_power && scale * gross_ < short_decimal) scale *= 10;
    const double decimal = std::rint(sum * scale) / scale;
    return std::abs(decimal - sum) <= noise ? decimal : sum;
  }

 private:
  static constexpr double term_rounding = 8 * epsilon;  // a few operations on typed numbers
  static constexpr double short_decimal = 1e11;         // twelve digits of the gross amount
  static constexpr double largest_exact_power = 1e22;

  double sum_ = 0, dropped_ = 0, gross_ = 0;
};

}  // namespace

void net_by_name(std::span<const std::int64_t> name, std::span<const double> amounts,
                 std::span<double> net) {
  std::vector<NetSum> sums(net.size());
  for (std::size_t row = 0; row < name.size(); ++row) {
    sums[name[row]].add(amounts[row], std::abs(amounts[row]));
  }
  std::ranges::transform(sums, net.begin(), any_negative(amounts) ? &NetSum::net : &NetSum::total);
}

double expected_loss(const Positions& positions, const SurvivalCurve& curves, double horizon) {
  NetSum sum;
  for (std::size_t row = 0; row < positions.name.size(); ++row) {
    const double until = std::min(positions.maturity[row], horizon);
    const double loss = positions.notional[row] * (1 - positions.recovery[row]) *
                        curves.at(Quantity::cdf, positions.name[row], until);
    sum.add(loss, std::abs(loss));
  }
  return sum.net();
}

Exposures::Exposures(const Positions& positions, std::size_t names, double horizon)
    : first_step_{0}, has_shorts_(any_negative(positions.notional)) {
  const auto [name_of, notional, recovery, maturity] = positions;
  const auto inside = [=](double t) { return 0 < t && t < horizon; };
  steps_.reserve(names + std::ranges::count_if(maturity, inside));
  // A counting sort by name.
  std::vector<std::size_t> by_name(name_of.size()), begin(names + 1);
  for (const std::int64_t name : name_of) ++begin[name];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  for (std::size_t row = name_of.size(); row-- > 0;) by_name[--begin[name_of[row]]] = row;

  for (std::size_t name = 0; name < names; ++name) {
    const std::span rows(by_name.data() + begin[name], by_name.data() + begin[name + 1]);
    // From the horizon backwards, positions only ever join.
    std::ranges::sort(rows, std::greater{},
                      [&](std::size_t row) { return std::pair(positions.maturity[row], row); });
    NetSum loss;
    double until = infinity, recovered = 0;
    const auto close_step = [&] {
      steps_.push_back({until, has_shorts_ ? loss.net() : loss.total(), recovered, loss.gross()});
    };
    for (const std::size_t row : rows) {
      if (maturity[row] == 0) break;
      if (inside(maturity[row]) && maturity[row] < until) {
        close_step();
        until = maturity[row];
      }
      if (recovery[row] < 1) loss.add(notional[row] * (1 - recovery[row]), std::abs(notional[row]));
      recovered += notional[row] * recovery[row];
    }
    close_step();
    std::reverse(steps_.begin() + first_step_.back(), steps_.end());
    first_step_.push_back(steps_.size());
  }
  if (steps_.size() > names) return;
  for (const Step& step : steps_) only_loss_.push_back(step.loss);
}

double Exposures::loss(std::span<const Default> defaults) const {
  if (!has_shorts_) {
    double sum = 0;
    for (const Default& event : defaults) {
      sum += only_loss_.empty() ? at(event).loss : only_loss_[event.name];
    }
    return sum;
  }
  NetSum sum;
  for (const Default& event : defaults) {
    // A name that is fully hedged brings no noise.
    if (const Step& step = at(event); step.loss != 0) sum.add(step.loss, step.gross);
  }
  return sum.net();
}

}  // namespace firstpassage::credit
