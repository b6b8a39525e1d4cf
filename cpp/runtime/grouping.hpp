#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

namespace firstpassage {

/// Calls `visit` once for each value of key(i) over i < count, with the ascending positions that
/// have it. For work that the points of one parameter set can share.
template <class Key, class Visit>
void for_each_group(std::size_t count, Key key, Visit visit) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(order, {}, key)) std::ranges::stable_sort(order, {}, key);
  for (auto begin = order.begin(); begin != order.end();) {
    const auto end = std::ranges::upper_bound(begin, order.end(), key(*begin), {}, key);
    visit(std::span<const std::size_t>(begin, end));
    begin = end;
  }
}

}  // namespace firstpassage
