#pragma once

// Numbers that describe a process, over arrays of parameter sets.

#include <span>

#include "levy/processes.hpp"

namespace firstpassage::levy {

/// Fills a row of four for each process: the mean of X(1), Cramer's root, Petrov's shift and the
/// largest decay rate. The last three are NaN unless the mean is negative and the process can rise.
void fill_constants(const Processes& processes, std::span<double> out, int threads);

/// psi(z), or infinity where a real z makes the expectation diverge.
void fill_exponent(const Processes& processes, std::span<const Case> cases,
                   std::span<const Complex> z, std::span<Complex> out, int threads);

/// Fills a row of two for each point: E exp(-s sup X) and E exp(s inf X), up to an exponential time
/// of rate q > 0.
void fill_wiener_hopf(const Processes& processes, std::span<const Case> cases,
                      std::span<const double> q, std::span<const double> s, std::span<double> out,
                      int threads);

}  // namespace firstpassage::levy
