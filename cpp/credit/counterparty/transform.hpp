#pragma once

// The Laplace transform in time of what a default says about the driver X.
//
// Let T be the time of default, and m(s) = E exp(-s Y) the transform of the distance Y at which it
// comes. With the falling roots z of psi = q, their residues A of levy/wiener_hopf.hpp and the
// downward rates r, closing the integral in [DP] (4.9) round its poles gives
//
//   G(u, q) = E exp(u X(T) - q T)
//           = sum over j of A[j] m(u - z[j]) prod over l != j of (1 - u / z[l])
//             / prod over k of (1 - u / r[k]).
//
// Nearly all the work of a price is this sum, so it is computed for a vector of q at a time. All
// values are divided by the decay rate, of which G is a multiple.

#include <memory>

#include "credit/counterparty/driver.hpp"
#include "math/bromwich.hpp"

namespace firstpassage::credit {

/// Which transform is wanted: G(u, q), or (G(u, q) - constant) / (q - pole) if there is a pole.
struct MomentTransform {
  Complex u;
  std::optional<Complex> pole{};
  Complex constant = 0;
  /// Takes the early part off G, for a driver that creeps down. That is m(u), an impulse at time 0,
  /// or, if the driver falls by its drift alone, m(u - (q + intensity) / drift): the paths that
  /// default without a jump. Where u is far beyond the roots it is most of G, and adds little but
  /// rounding to the rest.
  bool without_early_part = false;
  bool is_conjugate = false;

  /// Its transform at conj(q) is the conjugate of this one's at q.
  MomentTransform conjugate() const {
    return {conj(u), pole ? conj(*pole) : pole, conj(constant), without_early_part, !is_conjugate};
  }

  bool operator==(const MomentTransform&) const = default;
};

/// The transform at the nodes first + i k step, for k = 0, 1, ... Their roots are found
/// as they are needed, and serve every start of the driver and every u.
class TransformLine {
 public:
  virtual ~TransformLine() = default;

  /// The samples at the first `count` nodes or more. Those of the latest transform and of its
  /// conjugate are kept.
  virtual const Samples& samples(const MomentTransform& wanted, std::size_t count) = 0;

  Complex farthest_root;  ///< at the first node
};

template <simd::Isa>
struct MomentKernels {
  /// Re first must exceed the driver's minimum, and the driver must outlive the result.
  static std::unique_ptr<TransformLine> make_line(const Driver& driver, Complex first, double step);
};

}  // namespace firstpassage::credit
