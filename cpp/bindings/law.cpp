#include "bindings/bindings.hpp"
#include "laws/expectation.hpp"
#include "laws/given_hit.hpp"
#include "laws/half_line_quadrature.hpp"
#include "laws/law_batch.hpp"

namespace firstpassage::bindings {
namespace {

std::span<const py::ssize_t> shape_of(const py::array& array) {
  return {array.shape(), std::size_t(array.ndim())};
}

template <class T>
Strided<T> strided(const py::array_t<T>& array) {
  std::vector<typename Strided<T>::Axis> axes;
  for (py::ssize_t k = 0; k < array.ndim(); ++k) {
    axes.push_back({std::size_t(array.shape(k)), array.strides(k) / py::ssize_t(sizeof(T))});
  }
  return {array.data(), axes};
}

Array evaluate_array(const Law& law, int quantity, py::array_t<Case> cases, py::array_t<double> x,
                     int threads) {
  require_same_size(cases, x);
  return compute_array(shape_of(x), [&, which = strided(cases), points = strided(x)](auto out) {
    evaluate(law, Quantity(quantity), which, points, out, threads);
  });
}

double evaluate_scalar(const Law& law, int quantity, double x) {
  return without_gil([&] { return law.at(Quantity(quantity), 0, x); });
}

Array draw_array(const Law& law, py::array_t<Case> cases, std::uint64_t seed, int threads,
                 std::uint64_t first) {
  return compute_array(shape_of(cases), [&, which = strided(cases)](std::span<double> out) {
    draw(law, Seed{seed}, first, which, out, threads);
  });
}

Array expectation_array(const Law& law, std::size_t count, py::function log_values) {
  require(law.size() == 1, "the law must have one case");
  return to_array(log_expectations(law, 0, count, [&](auto owners, auto x, auto logs) {
    copy_result(log_values(to_array(owners), to_array(x)), logs);
  }));
}

Array laplace_until_array(const Law& law, const Law& given, const Cases& cases, const Values& s,
                          const Values& until, int threads) {
  require_same_size(cases, s, until);
  require_same_size(law, given);
  require_below(law.size(), cases);
  return compute_each({s.size()}, 1, threads, [&](std::size_t i) {
    return laplace_until(law, given, cases[i], s[i], until[i]);
  });
}

Array moment_array(const Law& law, int order, const Values& centres, const Values& units,
                   int threads) {
  require_same_size(law, centres, units);
  return compute_each({law.size()}, 1, threads, [&](Case which) {
    const auto [plain, own] = law.plainest(which);
    return moment(plain, own, order, centres[which], units[which]);
  });
}

Array entropy_array(const Law& law, int threads) {
  return compute_each({law.size()}, 1, threads,
                      [&](Case which) { return std::apply(entropy, law.plainest(which)); });
}

double expectation_of(const Law& law, Case which, double low, double high, const Values& corners,
                      py::function f) {
  require(which < law.size(), "no such parameter set");
  const auto [plain, own] = law.plainest(which);
  return expectation(plain, own, low, high, corners,
                     [&](auto t, auto, auto out) { copy_result(f(to_array(t)), out); });
}

py::list atom_list(const Law& law, Case which) {
  require(which < law.size(), "no such parameter set");
  py::list pairs;
  for (const auto [time, mass] : without_gil([&] { return atoms_of(law, which); })) {
    pairs.append(py::make_tuple(time, mass));
  }
  return pairs;
}

Array breakpoint_array(const Law& law, Case which) {
  require(which < law.size(), "no such parameter set");
  return to_array(without_gil([&] { return law.breakpoints(which); }));
}

template <double (Law::*summary)(Case) const>
Array summary_array(const Law& law, int threads) {
  return compute_each({law.size()}, law.grain(), threads,
                      [&](Case which) { return (law.*summary)(which); });
}

SharedLaw given_hit(SharedLaw law) { return std::make_shared<GivenHitLaw>(std::move(law)); }

/// Any Python object with the methods of a frozen SciPy distribution, as a law with one case.
class ForeignLaw final : public Law {
 public:
  ForeignLaw(py::function call, py::function breakpoints)
      : call_(std::move(call)), breakpoints_(std::move(breakpoints)) {}

  std::size_t size() const override { return 1; }

  void evaluate(Quantity quantity, std::span<const Case>, std::span<const double> x,
                std::span<double> out) const override {
    with_gil([&] { copy_result(call_(py::cast(quantity).attr("name"), to_array(x)), out); });
  }

  double hit_probability(Case) const override { return at(Quantity::cdf, 0, infinity); }
  double mean(Case) const override { return moment("mean"); }
  double variance(Case) const override { return moment("var"); }

  std::vector<double> breakpoints(Case) const override {
    return with_gil([&] { return Values(breakpoints_()).to_vector(); });
  }

 private:
  double moment(const char* name) const {
    return with_gil([&] { return double(py::float_(call_(name))); });
  }

  py::function call_, breakpoints_;
};

SharedLaw foreign_law(py::function call, py::function breakpoints) {
  return std::make_shared<ForeignLaw>(std::move(call), std::move(breakpoints));
}

}  // namespace

void register_law(py::module_ module) {
  py::native_enum<Quantity>(module, "Quantity", "enum.IntEnum")
      .value("pdf", Quantity::pdf)
      .value("logpdf", Quantity::logpdf)
      .value("cdf", Quantity::cdf)
      .value("logcdf", Quantity::logcdf)
      .value("sf", Quantity::sf)
      .value("logsf", Quantity::logsf)
      .value("hazard", Quantity::hazard)
      .value("ppf", Quantity::ppf)
      .value("isf", Quantity::isf)
      .value("laplace", Quantity::laplace)
      .finalize();

  // Quantities cross as plain integers, which halves the cost of a scalar call.
  Class<Law>(module, "Law")
      .def("evaluate", positional<evaluate_array>)
      .def("evaluate_scalar", evaluate_scalar)
      .def("draw", positional<draw_array>)
      .def("log_expectations", positional<expectation_array>)
      .def("laplace_until", positional<laplace_until_array>)
      .def("breakpoints", positional<breakpoint_array>)
      .def("atoms", positional<atom_list>)
      .def("moment", positional<moment_array>)
      .def("entropy", positional<entropy_array>)
      .def("expectation", positional<expectation_of>)
      .def("hit_probability", positional<summary_array<&Law::hit_probability>>)
      .def("mean", positional<summary_array<&Law::mean>>)
      .def("variance", positional<summary_array<&Law::variance>>)
      .def("given_hit", positional<given_hit>);

  module.def("foreign_law", positional<foreign_law>);
}

}  // namespace firstpassage::bindings
