// The numerical tools by themselves. Only the tests call these.

#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "laws/half_line_quadrature.hpp"
#include "math/bromwich.hpp"
#include "math/chebyshev_series.hpp"
#include "math/closed_quadrature.hpp"
#include "math/gauss_panel.hpp"
#include "math/log_quadrature.hpp"
#include "math/mills.hpp"
#include "math/roots.hpp"
#include "math/scaled_bessel.hpp"
#include "math/scattered.hpp"

namespace firstpassage::bindings {
namespace {

/// A Python function of one float, for one point or for many.
struct Callback {
  py::function function;

  double operator()(double x) const { return function(x).cast<double>(); }
  void operator()(std::span<const double> x, std::span<double> y) const {
    std::ranges::transform(x, y.begin(), *this);
  }
};

double closed_integral(py::function f, double low, double high, double tolerance) {
  return integrate_closed(Callback{f}, low, high, tolerance, 0);
}

LogValue peak_integral(py::function log_f, const Values& breaks, double error, double roughness,
                       double log_floor, bool is_singular) {
  const auto f = [&](std::size_t, double x) { return LogValue{Callback{log_f}(x), error}; };
  return integrate_peak(breaks, f, {roughness, log_floor, is_singular});
}

double log_integral(py::function log_f, const Values& edges, const Values& landmarks) {
  const Region region{edges.to_vector(), landmarks.to_vector()};
  return integrate_logs({&region, 1}, [&](auto, auto x, auto y) { Callback{log_f}(x, y); })[0];
}

// These two interpolate f on [0, 1].
py::tuple chebyshev_series(py::function f, double x, double y) {
  ChebyshevPanel::Samples values;
  Callback{f}(ChebyshevPanel::nodes(0, 1), values);
  const ChebyshevPanel series(0, 1, values);
  return py::make_tuple(series(x), series.inverse(y), series.error());
}

py::tuple gauss_series(py::function f, double x) {
  using namespace gauss_panel;
  Row values;
  Callback{f}(nodes(), values);
  const Row series = series_through(values);
  return py::make_tuple(series_at(series, 2 * x - 1), series_at(integrated(series), 2 * x - 1) / 2,
                        std::inner_product(values.begin(), values.end(), weights().begin(), 0.0));
}

Array scattered_values(py::function f, const Values& x, const Values& y, double tolerance) {
  require_same_size(x, y);
  Array values(x.size());
  std::vector<ScatteredPoint> points;
  for (std::size_t i = 0; i < x.size(); ++i)
    points.push_back({{x[i], y[i]}, values.mutable_data(i)});
  evaluate_scattered([&](double a, double b) { return f(a, b).cast<double>(); }, points, tolerance,
                     1);
  return values;
}

double root_of(py::function f, double low, double high) {
  return high < infinity ? find_root(Callback{f}, low, high, "a root")
                         : find_root_above(Callback{f}, low, "a root");
}

double mills_difference(double x, double y) {
  const MillsPair<double> pair = mills_pair(x, y);
  return (y - x) * pair.near_scale * pair.far_scale;
}

/// The inverse at t of a transform that is analytic to the right of `lowest`, given its logarithm.
LogValue invert_laplace(py::function log_transform, double lowest, double t) {
  const auto log_at = [&](Complex q) { return log_transform(q).cast<Complex>(); };
  const LogHeight height = [&](double q) { return q * t + log_at(q).real(); };
  const double unit = std::exp2(-std::ceil(std::log2(t)));
  const BromwichLine line = line_through(find_saddle(height, unit, lowest), height, unit, lowest);
  const double log_scale = log_at(line.abscissa).real();
  Samples samples;
  const auto sample = [&](std::size_t count) -> const Samples& {
    while (samples.count < count) {
      const Complex log = log_at({line.abscissa, double(samples.count) * line.step});
      const Complex value = std::exp(log - log_scale);
      samples.append(value.real(), value.imag(), epsilon * (1 + std::abs(log)) * std::abs(value));
    }
    return samples;
  };
  return invert({sample, log_scale}, line, t);
}

}  // namespace

void register_math(py::module_ module) {
  Class<LogValue>(module, "LogValue")
      .def(py::init<double, double>())
      .def_readonly("log", &LogValue::log)
      .def_readonly("error", &LogValue::error)
      .def_static("of_sum", positional<LogValue::of_sum>)
      .def("complement", positional<&LogValue::complement>)
      .def(
          "__add__", +[](LogValue a, LogValue b) { return a + b; })
      .def(
          "__mul__", +[](LogValue a, LogValue b) { return a * b; })
      .def(
          "__truediv__", +[](LogValue a, LogValue b) { return a / b; })
      .def("checked_log", &LogValue::checked_log<std::string>)
      .def("checked_log_or_bound", &LogValue::checked_log_or_bound<std::string>)
      .def("checked_value", &LogValue::checked_value<std::string>);

  module.def("integrate_closed", positional<closed_integral>);
  module.def("integrate_peak", positional<peak_integral>);
  module.def("integrate_logs", positional<log_integral>);
  module.def("chebyshev", positional<chebyshev_series>);
  module.def("gauss_panel", positional<gauss_series>);
  module.def("scattered", positional<scattered_values>);
  module.def("find_root", positional<root_of>);
  module.def("invert_laplace", positional<invert_laplace>);
  module.def("mills_ratio", positional<mills_ratio<double>>);
  module.def("mills_difference", positional<mills_difference>);
  module.def("log_scaled_bessel", [](double order, double x) { return LogScaledBessel(order)(x); });
}

}  // namespace firstpassage::bindings
