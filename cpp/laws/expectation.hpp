#pragma once

// Means of functions of a random time, for any law: an integral over its density, and a sum over
// its atoms.

#include <functional>
#include <span>
#include <vector>

#include "laws/law.hpp"

namespace firstpassage {

struct Atom {
  double time, mass;
};

/// The finite times that have a probability of their own, ascending.
std::vector<Atom> atoms_of(const Law& law, Case which);

/// Fills out[i] with a function of t[i], at which the density has the logarithm log_density[i]. At
/// an atom, that is the logarithm of its mass.
using TimeFunction = std::function<void(
    std::span<const double> t, std::span<const double> log_density, std::span<double> out)>;

/// log E[w(T); low <= T <= high, T finite], for a weight w >= 0 that is given by its logarithm.
/// The landmarks are times near which the product of the weight and the density matters.
double log_expectation(const Law& law, Case which, double low, double high,
                       std::vector<double> landmarks, const TimeFunction& log_weight);

/// E[f(T); low <= T <= high, T finite], for a function of either sign that is smooth between its
/// `corners`.
double expectation(const Law& law, Case which, double low, double high,
                   std::span<const double> corners, const TimeFunction& f);

/// E[((T - centre) / unit)^order], which is infinite for a defective law, and NaN unless the unit
/// is positive and finite.
double moment(const Law& law, Case which, int order, double centre, double unit);

/// -E log p(T), where p is the density, or the probability at an atom and at infinity.
double entropy(const Law& law, Case which);

}  // namespace firstpassage
