#pragma once

// The far tail of a move against a strong drift, whose series needs of order z^2 modes.
//
// So many modes act as a continuum: what travels on towards theta never comes back. The transform
// then has a cut in place of its poles. The contour runs along the cut, where the integrand is
// positive, as far as the saddle, and leaves it there on a straight ray.

#include "math/log_value.hpp"
#include "ou/band.hpp"

namespace firstpassage::ou {

/// The density of a move on one side of theta, in a band whose end on the other side is out of
/// reach. If `to` is the barrier, the density of the hit. `saddle` is -inf if there is none.
LogValue by_continuum(const Band& band, double time, double from, double to, double saddle);

}  // namespace firstpassage::ou
