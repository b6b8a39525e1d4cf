#include "credit/portfolio/exposures.hpp"

#include <cmath>
#include <numeric>

#include "credit/portfolio/net_sum.hpp"

namespace firstpassage::credit {
namespace {

bool any_negative(std::span<const double> amounts) {
  return std::ranges::any_of(amounts, [](double amount) { return amount < 0; });
}

/// The rows of each name, by a counting sort.
class RowsByName {
 public:
  RowsByName(std::span<const std::int64_t> name, std::size_t names)
      : rows_(name.size()), begin_(names + 1) {
    for (const std::int64_t which : name) ++begin_[which];
    std::partial_sum(begin_.begin(), begin_.end(), begin_.begin());
    for (std::size_t row = name.size(); row-- > 0;) rows_[--begin_[name[row]]] = row;
  }

  std::span<std::size_t> operator[](std::size_t name) {
    return std::span(rows_).subspan(begin_[name], begin_[name + 1] - begin_[name]);
  }

 private:
  std::vector<std::size_t> rows_, begin_;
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
  RowsByName rows(name_of, names);
  for (std::size_t name = 0; name < names; ++name) {
    // From the horizon backwards, positions only ever join.
    std::ranges::sort(rows[name], std::greater{},
                      [&](std::size_t row) { return std::pair(positions.maturity[row], row); });
    NetSum loss;
    double until = infinity, recovered = 0;
    const auto close_step = [&] {
      steps_.push_back({until, has_shorts_ ? loss.net() : loss.total(), recovered, loss.gross()});
    };
    for (const std::size_t row : rows[name]) {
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
