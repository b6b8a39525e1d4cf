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
#include <optional>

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

  /// Its transform at conj(q) is the conjugate of this one's at q.
  MomentTransform conjugate() const {
    return {conj(u), pole ? std::optional(conj(*pole)) : pole, conj(constant), without_early_part};
  }
};

/// The transform at the nodes first + i k step. Their roots are found as they are needed, and serve
/// every start and every u.
class TransformLine {
 public:
  virtual ~TransformLine() = default;

  /// The samples at the first `count` nodes or more. They last until the next call.
  virtual const Samples& samples(const levy::QuasiStationary& start, const MomentTransform& wanted,
                                 std::size_t count) = 0;

  /// At the first node.
  virtual Complex farthest_root() const = 0;
  virtual std::size_t stored_nodes() const = 0;
};

template <simd::Isa>
struct TransformKernels {
  /// Re first must exceed the driver's minimum, and the driver must outlive the result.
  static std::unique_ptr<TransformLine> make(const Driver& driver, Complex first, double step);
};

}  // namespace firstpassage::credit
