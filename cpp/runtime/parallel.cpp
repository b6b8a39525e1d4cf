#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace firstpassage {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_period = std::chrono::milliseconds(50);

/// Unwinds a range whose result is no longer wanted.
struct Abandoned {};

/// What the threads of one call share.
class Job {
 public:
  Job(std::size_t count, std::size_t grain) : count_(count), grain_(grain), stop_at_(count) {}

  void work(const std::function<RangeTask()>& make_task) noexcept;
  bool wants(std::size_t begin) const { return begin < stop_at_; }

  /// Keeps the exception in flight if it is the earliest so far.
  void fail_at(std::size_t begin) {
    const std::lock_guard lock(mutex_);
    if (!wants(begin)) return;
    stop_at_ = begin;
    error_ = std::current_exception();
  }

  void helper_done() {
    const std::lock_guard lock(mutex_);
    ++helpers_done_;
    changed_.notify_one();
  }

  bool wait_for_helpers(std::size_t helpers) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, poll_period, [&] { return helpers_done_ == helpers; });
  }

  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  const std::size_t count_, grain_;
  std::atomic<std::size_t> next_ = 0, stop_at_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t helpers_done_ = 0;
  std::exception_ptr error_;
};

struct ThreadState {
  Job* job = nullptr;
  std::size_t range_begin = 0;
  bool is_helper = false;
  Clock::time_point next_poll;
};

thread_local ThreadState this_thread;
void (*interrupt_hook)() = nullptr;

void Job::work(const std::function<RangeTask()>& make_task) noexcept {
  std::size_t begin = 0;
  this_thread.job = this;
  this_thread.range_begin = begin;
  try {
    const RangeTask task = make_task();
    while (wants(begin = next_.fetch_add(grain_))) {
      this_thread.range_begin = begin;
      task(begin, std::min(begin + grain_, count_));
      check_interrupt();
    }
  } catch (...) {
    fail_at(begin);
  }
  this_thread.job = nullptr;
}

}  // namespace

void set_interrupt_hook(void (*hook)()) { interrupt_hook = hook; }

void check_interrupt() {
  ThreadState& state = this_thread;
  if (state.job && !state.job->wants(state.range_begin)) throw Abandoned{};
  if (state.is_helper || !interrupt_hook) return;
  const auto now = Clock::now();
  if (now < state.next_poll) return;
  state.next_poll = now + poll_period;
  try {
    interrupt_hook();
  } catch (...) {
    if (state.job) state.job->fail_at(0);
    throw;
  }
}

void parallel_for_with_state(std::size_t count, std::size_t grain, int threads,
                             const std::function<RangeTask()>& make_task) {
  if (count == 0) return;
  grain = std::clamp<std::size_t>(grain, 1, count);
  const auto team = std::min<std::size_t>(std::max(threads, 1), (count + grain - 1) / grain);
  const bool nested = this_thread.job != nullptr;
  if (team == 1 || nested) {
    const RangeTask task = make_task();
    for (std::size_t begin = 0; begin < count; begin += grain) {
      if (begin > 0) check_interrupt();
      task(begin, std::min(begin + grain, count));
    }
    return;
  }

  Job job(count, grain);
  std::vector<std::thread> helpers;
  helpers.reserve(team - 1);
  try {
    while (helpers.size() + 1 < team) {
      helpers.emplace_back([&] {
        this_thread.is_helper = true;
        job.work(make_task);
        job.helper_done();
      });
    }
  } catch (const std::system_error&) {
    // The system allows no more threads; those that started share the work.
  }
  job.work(make_task);
  while (!job.wait_for_helpers(helpers.size())) {
    try {
      check_interrupt();
    } catch (...) {
      job.fail_at(0);
    }
  }
  for (auto& helper : helpers) helper.join();
  job.rethrow();
}

void parallel_for(std::size_t count, std::size_t grain, int threads, const RangeTask& task) {
  parallel_for_with_state(count, grain, threads, [&] { return RangeTask(std::cref(task)); });
}

}  // namespace firstpassage
