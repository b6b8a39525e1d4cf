#pragma once

#include <cmath>

namespace firstpassage::brownian {

/// The time for unit Brownian motion to fall by `distance` > 0 while drifting down at
/// `speed` >= 0, from one normal and one uniform. Takes doubles or SIMD vectors.
///
/// Michael, Schucany and Haas (1976), with both roots written so that neither cancels, or turns
/// negative, as the speed goes to zero.
template <class T>
[[gnu::always_inline]] inline T draw_passage_time(T distance, T speed, T normal, T uniform) {
  using std::abs, std::sqrt;
  const T pull = distance * speed;
  const T w = 0.5 * (abs(normal) + sqrt(normal * normal + 4.0 * pull));
  const auto early = uniform * (w * w + pull) <= w * w;
  T root_time;
  if constexpr (std::is_same_v<T, double>) {
    root_time = early ? distance / w : w / speed;
  } else {
    root_time = select(early, distance, w) / select(early, w, speed);
  }
  return root_time * root_time;
}

/// When a unit Brownian bridge on [0, 1] from `start` > 0 to `end` first hits zero, given that it
/// does.
template <class T>
[[gnu::always_inline]] inline T draw_bridge_crossing(T start, T end, T normal, T uniform) {
  using std::abs;
  return 1.0 / (1.0 + 1.0 / draw_passage_time(start, T(abs(end)), normal, uniform));
}

}  // namespace firstpassage::brownian
