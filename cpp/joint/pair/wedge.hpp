#pragma once

// Two correlated Brownian motions are one planar Brownian motion in a wedge, with a barrier on
// each face. The wedge opens by alpha = acos(-rho), and nu = pi / alpha.

#include <vector>

#include "math/scaled_bessel.hpp"

namespace firstpassage::joint {

/// alpha and pi - alpha. Either may be tiny, so neither is derived from the other.
struct Opening {
  double angle, supplement;
};

/// The angles from a point to the two faces. They add up to the opening, and either may be tiny.
struct Bearing {
  double own, other;
};

/// A(x): the chance that a path which first meets its own face at time s and radius r has kept
/// clear of the other face. It depends on x = r r0 / s alone, for a start at radius r0, rises
/// with x, and is the same for any drift.
class WedgeKernel {
 public:
  WedgeKernel(Opening opening, Bearing start);

  double nu() const { return nu_; }
  double cos_bearing() const { return 1 - versine_; }

  /// log A(x), for x > 0.
  double log_clear(double x) const;

 private:
  /// Two mirror images of the start, merged so that they do not cancel when they are close. They
  /// add exp(-decay x) (constant + slope expm1(-split x)).
  struct Images {
    double decay, constant, slope, split;
  };
  /// A node of the diffraction integral, which adds weight exp(-decay x).
  struct Diffracted {
    double decay, weight;
  };

  void add_bessel_terms(double offset, bool alternating);
  void add_images(Opening opening, Bearing start);
  void add_diffraction(Opening opening, Bearing start);
  double log_series(double x) const;
  double image_sum(double x) const;

  double nu_, series_limit_, sine_, versine_;
  std::vector<LogScaledBessel> bessels_;
  std::vector<double> bessel_weights_;
  double direct_ = 0;
  std::vector<Images> images_;
  std::vector<Diffracted> diffracted_;
};

}  // namespace firstpassage::joint
