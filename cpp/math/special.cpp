#include "math/special.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace firstpassage {
namespace {

// One policy for all, so that they share their instantiations.
namespace policies = boost::math::policies;
constexpr policies::policy<policies::overflow_error<policies::ignore_error>> may_overflow;

}  // namespace

double log_gamma(double x) { return boost::math::lgamma(x, may_overflow); }
double gamma_p(double shape, double x) { return boost::math::gamma_p(shape, x, may_overflow); }
double gamma_q(double shape, double x) { return boost::math::gamma_q(shape, x, may_overflow); }
double gamma_p_derivative(double shape, double x) {
  return boost::math::gamma_p_derivative(shape, x, may_overflow);
}
double gamma_q_inverse(double shape, double tail) {
  return boost::math::gamma_q_inv(shape, tail, may_overflow);
}
double incomplete_beta(double a, double b, double x) {
  return boost::math::ibeta(a, b, x, may_overflow);
}
double normal_isf(double tail) {
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * tail, may_overflow);
}

}  // namespace firstpassage
