#include <pybind11/native_enum.h>

#include "bindings/bindings.hpp"
#include "inverse/time_change.hpp"
#include "laws/expectation.hpp"
#include "laws/given_hit.hpp"
#include "laws/half_line_quadrature.hpp"
#include "laws/law_batch.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {
namespace {

template <class T>
Strided<T> strided(const py::array_t<T>& array) {
  std::vector<typename Strided<T>::Axis> axes;
  for (py::ssize_t k = 0; k < array.ndim(); ++k) {
    axes.push_back({std::size_t(array.shape(k)), array.strides(k) / py::ssize_t(sizeof(T))});
  }
  return {array.data(), axes};
}

Array evaluate_array(const Law& law, int quantity, const py::array_t<Case>& cases,
                     const py::array_t<double>& x, int threads) {
  require_same_size(cases, x);
  return compute_array(shape_of(x), [&, which = strided(cases), points = strided(x)](auto out) {
    evaluate(law, Quantity(quantity), which, points, out, threads);
  });
}

double evaluate_scalar(const Law& law, int quantity, double x) {
  return without_gil([&] { return law.at(Quantity(quantity), 0, x); });
}

Array draw_array(const Law& law, const py::array_t<Case>& cases, std::uint64_t seed, int threads,
                 std::uint64_t first) {
  return compute_array(shape_of(cases), [&, which = strided(cases)](std::span<double> out) {
    draw(law, Seed{seed}, first, which, out, threads);
  });
}

Array expectation_array(const Law& law, std::size_t count, const py::function& log_values) {
  require(law.size() == 1, "the law must have one case");
  return to_array(log_expectations(law, 0, count, [&](auto owners, auto x, auto logs) {
    const Array points(py::ssize_t(x.size()), x.data());
    const Array values = log_values(ArrayOf<std::size_t>(points.size(), owners.data()), points);
    require_same_size(points, values);
    std::ranges::copy(view(values), logs.begin());
  }));
}

Array laplace_until_array(const Law& law, const Law& given, const ArrayOf<Case>& cases,
                          const Array& s, const Array& until, int threads) {
  require_same_size(cases, s, until);
  require(law.size() == given.size(), "the laws must have the same cases");
  const auto which = cases_below(law.size(), cases);
  return compute_array({s.size()}, [&, rate = view(s), end = view(until)](auto out) {
    parallel_for(out.size(), 1, threads, [&](std::size_t i, std::size_t) {
      out[i] = laplace_until(law, given, which[i], rate[i], end[i]);
    });
  });
}

/// `value(which)` for each case.
Array case_array(const Law& law, int threads, const std::function<double(Case)>& value) {
  return compute_array({law.size()}, [&](auto out) {
    parallel_for(out.size(), 1, threads, [&](Case which, Case) { out[which] = value(which); });
  });
}

Array moment_array(const Law& law, int order, const Array& centres, const Array& units,
                   int threads) {
  require_same_size(centres, units);
  require(std::size_t(centres.size()) == law.size(), "each case needs a centre");
  return case_array(law, threads, [&, centre = view(centres), unit = view(units)](Case which) {
    const auto [plain, own] = inverse::TimeChangedLaw::plainest(law, which);
    return moment(plain, own, order, centre[which], unit[which]);
  });
}

Array entropy_array(const Law& law, int threads) {
  return case_array(law, threads, [&](Case which) {
    return std::apply(entropy, inverse::TimeChangedLaw::plainest(law, which));
  });
}

double expectation_of(const Law& law, Case which, double low, double high, const Array& corners,
                      const py::function& f) {
  require(which < law.size(), "no such parameter set");
  const auto [plain, own] = inverse::TimeChangedLaw::plainest(law, which);
  return expectation(plain, own, low, high, view(corners), [&](auto t, auto, auto out) {
    const Array times(py::ssize_t(t.size()), t.data()), values = f(times);
    require_same_size(times, values);
    std::ranges::copy(view(values), out.begin());
  });
}

std::vector<std::pair<double, double>> atom_list(const Law& law, Case which) {
  require(which < law.size(), "no such parameter set");
  std::vector<std::pair<double, double>> pairs;
  for (const Atom atom : without_gil([&] { return atoms_of(law, which); })) {
    pairs.emplace_back(atom.time, atom.mass);
  }
  return pairs;
}

template <Summary summary>
Array summary_array(const Law& law, int threads) {
  return compute_array({law.size()}, [&](auto out) { summarise(law, summary, out, threads); });
}

/// Any Python object with the methods of a frozen SciPy distribution, as a law with one case.
class ForeignLaw final : public Law {
 public:
  ForeignLaw(py::function call, py::function breakpoints)
      : call_(std::move(call)), breakpoints_(std::move(breakpoints)) {}

  std::size_t size() const override { return 1; }

  void evaluate(Quantity quantity, std::span<const Case>, std::span<const double> x,
                std::span<double> out) const override {
    with_gil([&] {
      const Array points(py::ssize_t(x.size()), x.data());
      const Array values = call_(py::cast(quantity).attr("name"), points);
      require_same_size(points, values);
      std::ranges::copy(view(values), out.begin());
    });
  }

  double hit_probability(Case) const override { return at(Quantity::cdf, 0, infinity); }
  double mean(Case) const override { return moment("mean"); }
  double variance(Case) const override { return moment("var"); }

  std::vector<double> breakpoints(Case) const override {
    return with_gil([&] { return to_vector(Array(breakpoints_())); });
  }

 private:
  double moment(const char* name) const {
    return with_gil([&] { return double(py::float_(call_(name))); });
  }

  py::function call_, breakpoints_;
};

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
  py::classh<Law>(module, "Law")
      .def("evaluate", evaluate_array, "quantity"_a, "cases"_a, "x"_a, "threads"_a)
      .def("evaluate_scalar", evaluate_scalar, "quantity"_a, "x"_a)
      .def("draw", draw_array, "cases"_a, "seed"_a, "threads"_a, "first"_a = 0)
      .def("log_expectations", expectation_array, "count"_a, "log_values"_a)
      .def("laplace_until", laplace_until_array, "given"_a, "cases"_a, "s"_a, "until"_a,
           "threads"_a)
      .def("breakpoints",
           [](const Law& law, Case which) {
             require(which < law.size(), "no such parameter set");
             return to_array(without_gil([&] { return law.breakpoints(which); }));
           })
      .def("atoms", atom_list, "which"_a)
      .def("moment", moment_array, "order"_a, "centres"_a, "units"_a, "threads"_a)
      .def("entropy", entropy_array, "threads"_a)
      .def("expectation", expectation_of, "which"_a, "low"_a, "high"_a, "corners"_a, "f"_a)
      .def("hit_probability", summary_array<Summary::hit_probability>, "threads"_a)
      .def("mean", summary_array<Summary::mean>, "threads"_a)
      .def("variance", summary_array<Summary::variance>, "threads"_a);

  py::classh<GivenHitLaw, Law>(module, "GivenHitLaw")
      .def(py::init<std::shared_ptr<const Law>>(), "law"_a.none(false));

  py::classh<ForeignLaw, Law>(module, "ForeignLaw")
      .def(py::init<py::function, py::function>(), "call"_a, "breakpoints"_a);
}

}  // namespace firstpassage::bindings
