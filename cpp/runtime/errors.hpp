#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace firstpassage {

/// An argument outside the domain of the function that was called.
struct InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// A method that could not reach its accuracy on valid input.
struct ConvergenceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Joins text and numbers into the message of an error.
template <class... Parts>
std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.precision(10);
  (text << ... << parts);
  return text.str();
}

}  // namespace firstpassage
