#pragma once

// Boost.Math's special functions. Each takes many seconds to compile, so that is done once.

namespace firstpassage {

double log_gamma(double x);

/// The regularised incomplete gamma functions, the derivative of the lower and the inverse of the
/// upper. An overflow gives infinity.
double gamma_p(double shape, double x);
double gamma_q(double shape, double x);
double gamma_p_derivative(double shape, double x);
double gamma_q_inverse(double shape, double tail);

/// The regularised incomplete beta function.
double incomplete_beta(double a, double b, double x);

/// The z beyond which a standard normal law has this tail, for 0 < tail < 1.
double normal_isf(double tail);

}  // namespace firstpassage
