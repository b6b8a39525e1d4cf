#pragma once

#include <cstddef>
#include <functional>

namespace firstpassage {

/// Work on the indices [begin, end).
using RangeTask = std::function<void(std::size_t begin, std::size_t end)>;

/// Runs `task` over [0, count) in ranges of `grain` indices, on up to `threads` threads.
///
/// The ranges do not depend on the thread count, and of several errors the one from the earliest
/// range is thrown. Threads live for one call, so there is no pool for `fork` to break.
void parallel_for(std::size_t count, std::size_t grain, int threads, const RangeTask& task);

/// The same, with a task of its own for each thread: the place for scratch memory.
void parallel_for_with_state(std::size_t count, std::size_t grain, int threads,
                             const std::function<RangeTask()>& make_task);

/// Throws if the user has asked to stop. `parallel_for` checks between ranges; work that can take
/// more than a tenth of a second inside one range calls this too. It costs a look at the clock.
void check_interrupt();

/// Installs the host's test for an interrupt, which throws to stop the work.
void set_interrupt_hook(void (*hook)());

}  // namespace firstpassage
