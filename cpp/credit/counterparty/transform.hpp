#pragma once

// The Laplace transform in time of what a default says about the driver X.
//
// With the falling roots z of psi = q, their residues A, the downward poles r and the transform m
// of the start, the time T of default satisfies (after Davis and Pistorius)
//
//   G(u, q) = E exp(u X(T) - q T)
//           = sum over j of A[j] m(u - z[j]) prod over l != j of (1 - u / z[l])
//             / prod over k of (1 - u / r[k]).
//
// Nearly all the work of a price is this sum, so it is computed for a vector of q at a time. All
// values are divided by the decay rate, of which G is a multiple.

#include <memory>
#include <optional>
#include <span>

#include "credit/counterparty/driver.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::credit {

/// Which transform is wanted: G(u, q), or (G(u, q) - constant) / (q - pole) if there is a pole.
struct Tilt {
  Complex u;
  std::optional<Complex> pole{};
  Complex constant = 0;
  /// Takes the early part off G, for a driver that creeps down. That is m(u), an impulse at time 0,
  /// or, if the driver slides, m(u - (q + intensity) / drift): the paths that default without a
  /// jump. Where u is far beyond the roots it is most of G, and adds little but rounding to the
  /// rest.
  bool without_early_part = false;

  /// Its transform at conj(q) is the conjugate of this one's at q.
  Tilt conjugate() const {
    return {conj(u), pole ? std::optional(conj(*pole)) : pole, conj(constant), without_early_part};
  }
};

/// Two sets of weights for the nodes of a line, of one length that is a multiple of `block`.
struct Windows {
  static constexpr std::size_t block = 8;

  std::vector<double> wide, narrow;
};

struct WindowedSums {
  Complex wide = 0, narrow = 0;
  double squares = 0;  ///< of the terms, to which the square of the rounding error is proportional
};

/// The transform at the nodes first + i k step. Their roots are found as they are needed, and serve
/// every start and every u.
class TransformLine {
 public:
  virtual ~TransformLine() = default;

  virtual Complex at_first_node(const Start& start, const Tilt& tilt) = 0;
  /// Node k is weighted by each window, and by exp(2 pi i (k + 1/2) / period).
  virtual WindowedSums sum(const Start& start, const Tilt& tilt, const Windows& windows) = 0;

  /// At the first node.
  virtual Complex farthest_root() const = 0;
  virtual std::size_t stored_nodes() const = 0;
};

template <simd::Isa>
struct TransformKernels {
  /// Re first must exceed the driver's minimum, and the driver must outlive the result.
  static std::unique_ptr<TransformLine> make(const Driver& driver, Complex first, double step,
                                             std::size_t period);
};

}  // namespace firstpassage::credit
