#pragma once

// The far tail of a move against a strong drift, whose series needs of order z^2 modes.
//
// So many modes act as a continuum: what travels on towards theta never comes back. Let u solve
// u'' - z u' = -r u with the condition at the outer end, and let w be the solution that travels
// towards theta and beyond. With m = exp(-z^2 / 2), the spectral theorem for a half-line gives
//
//   p(x, y, T) = m(y) * integral over r > 0 of phi(x) phi(y) exp(-r T) dr,
//   phi^2 = u^2 |Im w'/w| / (pi m |u' - u w'/w|^2),
//
// where the factor of u^2 is the same at every position. The integrand is smooth, and peaks at the
// rate that is minus the energy of the likeliest path, if that path turns round. So the trapezoid
// rule needs a few dozen rates about there, with no search for eigenvalues. Its step is a power of
// two, so that neighbouring moves share their rates.
//
// The lowest modes are no continuum. But their rates are the whole numbers, as they are without
// ends, and so the rule with the step 1 is the series itself.

#include <functional>

#include "ou/equation.hpp"
#include "ou/spectrum.hpp"

namespace firstpassage::ou {

/// phi / u, for the weight m that is 1 at position 0.
Scaled continuum_norm(const Band& band, Side outer, double rate, const Solution& u);

/// The density of a move on one side of theta, in a band whose end on the other side is out of
/// reach. `amplitude` gives m(y) phi(x) phi(y) for a rate, or phi(x) phi'(barrier) for a hit.
LogValue by_continuum(const Band& band, double time, double from, double to,
                      const std::function<Scaled(double rate)>& amplitude);

}  // namespace firstpassage::ou
