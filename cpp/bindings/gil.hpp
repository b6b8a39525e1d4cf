#pragma once

// Letting go of the GIL and taking it back, also on a daemon thread that outlives the interpreter.

#include <pybind11/pybind11.h>

#include <chrono>
#include <memory>
#include <thread>

namespace firstpassage::bindings {

/// During shutdown, Python before 3.14 ends a thread that asks for the GIL by unwinding its stack,
/// and that aborts the process at the first destructor. The thread waits for the exit instead.
template <class Take>
auto take_gil_or_wait_for_exit(Take take) {
  try {
    return take();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

template <class Work>
decltype(auto) without_gil(Work&& work) {
  struct Released {
    PyThreadState* thread = PyEval_SaveThread();
    ~Released() {
      take_gil_or_wait_for_exit([this] { PyEval_RestoreThread(thread); });
    }
  } released;
  return work();
}

/// For calls back into Python, from any thread.
template <class Work>
decltype(auto) with_gil(Work&& work) {
  struct Held {
    PyGILState_STATE before = take_gil_or_wait_for_exit(PyGILState_Ensure);
    ~Held() { PyGILState_Release(before); }
  } held;
  return work();
}

/// For an object that a law keeps: its last owner may be a thread that does not hold the GIL.
template <class Object>
std::shared_ptr<Object> shared(Object object) {
  return {new Object(std::move(object)), [](auto* held) { with_gil([&] { delete held; }); }};
}

}  // namespace firstpassage::bindings
