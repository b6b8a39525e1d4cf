#pragma once

#include <mutex>

namespace firstpassage {

/// Guards a cache that outlives a call. `fork` waits until no such lock is held, so a child never
/// inherits one from a thread that it does not have.
///
/// Hold it only to look up or to store. Objects share mutexes, so take no other lock meanwhile, and
/// do not call `check_interrupt`, which runs the user's signal handlers.
[[nodiscard]] std::unique_lock<std::mutex> brief_lock(const void* object);

}  // namespace firstpassage
