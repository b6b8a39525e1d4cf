#include "runtime/brief_lock.hpp"

#include <array>
#include <cstdint>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace firstpassage {
namespace {

struct alignas(64) Stripe {
  std::mutex mutex;
};

/// A prime count spreads aligned addresses evenly.
std::array<Stripe, 61> stripes;

#ifndef _WIN32
void lock_all() {
  for (Stripe& stripe : stripes) stripe.mutex.lock();
}

void unlock_all() {
  for (Stripe& stripe : stripes) stripe.mutex.unlock();
}

[[maybe_unused]] const int registered = pthread_atfork(lock_all, unlock_all, unlock_all);
#endif

}  // namespace

std::unique_lock<std::mutex> brief_lock(const void* object) {
  return std::unique_lock(stripes[reinterpret_cast<std::uintptr_t>(object) % stripes.size()].mutex);
}

}  // namespace firstpassage
