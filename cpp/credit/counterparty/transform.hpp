#pragma once

// The Laplace transform in time of what a default says about the driver X.
//
// With the falling roots z of psi = q, their residues A, the downward poles r and the transform m
// of the start, the time T of default satisfies
//
//   G(u, q) = E exp(u X(T) - q T)
//           = sum over j of A[j] m(u - z[j]) prod over l != j of (1 - u / z[l])
//             / prod over k of (1 - u / r[k]).
//
// Nearly all the work of a price is this sum, so it is computed for a vector of q at a time.

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "levy/quasi_stationary.hpp"
#include "levy/roots.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::credit {

/// A complex number for each of as many consecutive nodes as the widest vector holds.
struct NodeBlock {
  static constexpr std::size_t size = 8;

  Complex operator[](std::size_t lane) const { return {real[lane], imag[lane]}; }

  std::array<double, size> real, imag;
};

/// Whether the driver falls at a constant speed between its jumps.
inline bool slides_down(const levy::Exponent& psi) { return psi.sigma() == 0 && psi.drift() < 0; }

/// The falling roots along a vertical line, found as they are needed. Every moment of one driver
/// that is inverted on this line shares them.
class RootLine {
 public:
  struct Nodes {
    NodeBlock q;
    NodeBlock weight;  ///< step * exp(i Im(q) horizon), of the midpoint rule
    NodeBlock origin;  ///< (q + intensity) / drift if the driver `slides_down`, or else 0
  };
  struct Terms {
    NodeBlock root, inverse_root, residue;
    NodeBlock offset;  ///< of the root from the origin
  };

  /// The nodes are abscissa + i (k + 1/2) step. They avoid the real axis, where roots can collide.
  /// The first is found at once.
  RootLine(const levy::Exponent& psi, double abscissa, double step, double horizon);

  void extend_to(std::size_t count);

  std::size_t size() const { return size_; }
  const Nodes& nodes(std::size_t block) const { return nodes_[block]; }
  /// One for each falling root, from the farthest to the nearest.
  std::span<const Terms> terms(std::size_t block) const {
    return std::span(terms_).subspan(block * psi_.falling_count(), psi_.falling_count());
  }

 private:
  const levy::Exponent& psi_;
  double abscissa_, step_, horizon_;
  levy::Roots roots_;
  std::size_t size_ = 0;
  std::vector<Nodes> nodes_;
  std::vector<Terms> terms_;
};

/// The quasi-stationary start, with its transform m in the form that the kernel reads.
struct Start {
  /// (rate + slope * s) / (rate + s)
  struct Factor {
    Complex rate, slope;
  };

  Start(const levy::Exponent& psi, double decay_rate);

  double decay_rate;
  levy::QuasiStationary law;
  /// m(s) is the mean of these products. There is just one, unless rising roots collide.
  std::vector<std::vector<Factor>> products;
};

/// Which transform is wanted.
struct Tilt {
  Complex u;
  /// Given psi(u), the transform is G / (q - psi(u)): the driver runs on after its default.
  std::optional<Complex> running_on;
  /// Takes m(u - origin) off G, for a driver that creeps down. That is an impulse at time 0, or the
  /// paths that slide into default without a jump. Where u is far beyond the roots it is most of G,
  /// and adds little but rounding to the inverse.
  bool without_early_part = false;
};

template <simd::Isa>
struct TransformKernels {
  /// Each node's weight times the transform, over the decay rate and without the product over the
  /// poles. The line must have begun as many blocks as `out` has.
  static void evaluate(const RootLine& line, const Start& start, const Tilt& tilt,
                       std::span<NodeBlock> out);
};

}  // namespace firstpassage::credit
