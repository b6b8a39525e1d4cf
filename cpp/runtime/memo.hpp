#pragma once

// Work that threads share between calls. It is done without a lock, so two threads may both do it,
// and the first result stays.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "runtime/brief_lock.hpp"

namespace firstpassage {

/// The entry of a map, from `make()` if it is missing. A map at its capacity starts afresh.
template <class Map, class Make>
auto recall(Map& map, const typename Map::key_type& key, Make make,
            std::size_t capacity = SIZE_MAX) {
  auto lock = brief_lock(&map);
  if (const auto found = map.find(key); found != map.end()) return found->second;
  lock.unlock();
  const typename Map::mapped_type made = make();
  lock.lock();
  if (map.size() >= capacity) map.clear();
  return map.emplace(key, made).first->second;
}

/// The work of a law's recent cases. Case k lives in slot k modulo their number, which bounds the
/// memory of a large batch.
template <class Work>
class RecentCases {
 public:
  explicit RecentCases(std::size_t cases, std::size_t most = 16'384)
      : slots_(std::min(cases, most)) {}

  std::size_t size() const { return slots_.size(); }

  /// `make()` returns a shared pointer.
  template <class Make>
  std::shared_ptr<Work> get(std::size_t which, Make make) const {
    Slot& slot = slots_[which % slots_.size()];
    if (const auto lock = brief_lock(&slot); slot.holds(which)) return slot.work;
    Slot other{which, make()};  // whichever is dropped is freed outside the lock
    const auto lock = brief_lock(&slot);
    if (!slot.holds(which)) std::swap(slot, other);
    return slot.work;
  }

 private:
  struct Slot {
    std::size_t which;
    std::shared_ptr<Work> work;

    bool holds(std::size_t wanted) const { return work && which == wanted; }
  };

  mutable std::vector<Slot> slots_;
};

}  // namespace firstpassage
