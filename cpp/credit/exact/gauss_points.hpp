#pragma once

#include <boost/math/quadrature/gauss.hpp>

namespace firstpassage::credit::exact {

/// Calls `visit(x, weight)` at the 16 Gauss-Legendre points of an interval, in ascending order.
template <class Visit>
void for_each_gauss_point(double from, double to, Visit visit) {
  using Gauss = boost::math::quadrature::gauss<double, 16>;
  const auto &x = Gauss::abscissa(), &w = Gauss::weights();
  const double middle = (from + to) / 2, half = (to - from) / 2;
  for (std::size_t k = x.size(); k-- > 0;) visit(middle - half * x[k], half * w[k]);
  for (std::size_t k = 0; k < x.size(); ++k) visit(middle + half * x[k], half * w[k]);
}

}  // namespace firstpassage::credit::exact
