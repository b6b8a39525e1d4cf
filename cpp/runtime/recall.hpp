#pragma once

#include <cstdint>

#include "runtime/brief_lock.hpp"

namespace firstpassage {

/// The entry of a map, from `make` if it is missing. A map that has reached its capacity starts
/// afresh. Threads may share it: `make` runs without the lock, so two may both do the work.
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

}  // namespace firstpassage
