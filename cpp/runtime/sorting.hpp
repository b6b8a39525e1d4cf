#pragma once

// Sorts for work outside the hot loops. Each new comparison would take a second to compile, so they
// all share one.

#include <algorithm>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

namespace firstpassage {

/// The positions of the keys from the least up. Equal keys keep their order.
inline std::vector<std::size_t> ascending_order(const std::vector<double>& keys) {
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](auto a, auto b) { return keys[a] < keys[b]; });
  return order;
}

/// A stable sort by a number.
template <class Item, class Key>
void sort_by(std::vector<Item>& items, Key key) {
  std::vector<double> keys;
  for (const Item& item : items) keys.push_back(double(std::invoke(key, item)));
  std::vector<Item> sorted;
  for (const std::size_t i : ascending_order(keys)) sorted.push_back(std::move(items[i]));
  items = std::move(sorted);
}

/// Calls `visit` once for each value of key(i) over i < count, with the ascending positions that
/// have it. For work that the points of one parameter set can share.
template <class Key, class Visit>
void for_each_group(std::size_t count, Key key, Visit visit) {
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  const auto precedes = [&](std::size_t a, std::size_t b) { return key(a) < key(b); };
  if (!std::is_sorted(order.begin(), order.end(), precedes)) {
    if constexpr (std::is_scalar_v<decltype(key(0))>) {
      sort_by(order, key);
    } else {
      std::stable_sort(order.begin(), order.end(), precedes);
    }
  }
  for (std::size_t begin = 0, end = 0; begin < count; begin = end) {
    do ++end;
    while (end < count && key(order[end]) == key(order[begin]));
    visit(std::span<const std::size_t>(order).subspan(begin, end - begin));
  }
}

}  // namespace firstpassage
