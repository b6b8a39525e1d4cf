#include <pybind11/native_enum.h>

#include "barriers/diffusion_exits.hpp"
#include "bindings/bindings.hpp"
#include "brownian/exits.hpp"
#include "inverse/matched_barrier.hpp"
#include "laws/exit_law.hpp"
#include "levy/exits.hpp"

namespace firstpassage::bindings {
namespace {

using SharedExits = std::shared_ptr<Exits>;

/// Shares the array, which Python must not change afterwards.
Column column_of(const Array& array, std::size_t size) {
  require(array.size() == 1 || std::size_t(array.size()) == size,
          "a column must have one value, or one for each case");
  return {{shared(array), array.data()}, array.size() != 1};
}

/// None, a column, a pair of times and levels, or a pair of a function and its level at time 0.
barriers::Barrier barrier_of(const py::object& barrier, std::size_t size) {
  if (barrier.is_none()) return {};
  if (!py::isinstance<py::tuple>(barrier)) return column_of(Array(barrier), size);
  const auto [first, second] = barrier.cast<std::pair<py::object, py::object>>();
  if (py::isinstance<py::array>(first)) {
    const Array times(first), levels(second);
    require_same_size(times, levels);
    require(times.size() > 0 && *times.data() == 0, "the first knot must be at time 0");
    return std::make_shared<const survivors::Knots>(
        survivors::Knots{to_vector(times), to_vector(levels)});
  }
  const auto levels_at = [function = shared(first)](auto times, std::span<double> out) {
    with_gil([&] {
      const Array points(py::ssize_t(times.size()), times.data());
      const Array levels = (*function)(points);
      require_same_size(points, levels);
      std::ranges::copy(view(levels), out.begin());
    });
  };
  return barriers::FunctionBarrier{levels_at, second.cast<double>()};
}

SharedExits of_brownian(std::size_t n, const Array& drift, const Array& drift_sd,
                        const Array& sigma, const Array& start, const Array& lower,
                        const Array& upper) {
  return std::make_shared<brownian::StripExits>(
      n, brownian::Strips{column_of(drift, n), column_of(drift_sd, n), column_of(sigma, n),
                          column_of(start, n), column_of(lower, n), column_of(upper, n)});
}

SharedExits of_diffusion(std::size_t n, const Array& drift, const Array& kappa, const Array& theta,
                         const Array& sigma, const Array& start, const py::object& lower,
                         const py::object& upper, bool finds_side, bool is_geometric) {
  const barriers::Diffusions diffusions{column_of(drift, n), column_of(kappa, n),
                                        column_of(theta, n), column_of(sigma, n),
                                        column_of(start, n), is_geometric};
  return std::make_shared<barriers::DiffusionExits>(n, diffusions, barrier_of(lower, n),
                                                    barrier_of(upper, n), finds_side);
}

SharedExits of_jumps(std::shared_ptr<const levy::Processes> processes, const ArrayOf<Case>& cases,
                     const Array& start, const Array& lower, const Array& upper) {
  const std::size_t n = cases_below(processes->size(), cases).size();
  return std::make_shared<levy::JumpExits>(processes, to_vector(cases), column_of(start, n),
                                           column_of(lower, n), column_of(upper, n));
}

py::tuple sample_exits(const Exits& exits, const ArrayOf<Case>& cases, std::uint64_t seed,
                       int threads) {
  ArrayOf<bool> upper(cases.size());
  const Array times = compute_array(
      {cases.size()}, [&, which = view(cases), sides = mutable_view(upper)](auto out) {
        draw(exits, Seed{seed}, which, out, sides, threads);
      });
  return py::make_tuple(times, upper);
}

Array side_logpdf(const Exits& exits, const ArrayOf<Case>& cases, const Array& times,
                  const ArrayOf<bool>& upper, int threads) {
  require_same_size(times, upper);
  if (cases.size() > 0) require_same_size(times, cases);
  return compute_array({times.size()},
                       [&, which = view(cases), at = view(times), sides = view(upper)](auto out) {
                         side_log_densities(exits, which, at, sides, out, threads);
                       });
}

Array matched_levels(double drift, double kappa, const Array& times, const Array& log_survivals) {
  require_same_size(times, log_survivals);
  return to_array(without_gil([&, at = view(times), targets = view(log_survivals)] {
    return inverse::match_barrier({drift, kappa}, at, targets);
  }));
}

}  // namespace

void register_exits(py::module_ module) {
  py::native_enum<ExitPart>(module, "Part", "enum.IntEnum")
      .value("lower_side", ExitPart::lower)
      .value("upper_side", ExitPart::upper)
      .value("either", ExitPart::either)
      .finalize();

  py::classh<Exits>(module, "Exits")
      .def_static("of_brownian", of_brownian, "size"_a, "drift"_a, "drift_sd"_a, "sigma"_a,
                  "start"_a, "lower"_a, "upper"_a)
      .def_static("of_diffusion", of_diffusion, "size"_a, "drift"_a, "kappa"_a, "theta"_a,
                  "sigma"_a, "start"_a, "lower"_a, "upper"_a, "finds_side"_a, "is_geometric"_a)
      .def_static("of_jumps", of_jumps, "processes"_a.none(false), "cases"_a, "start"_a, "lower"_a,
                  "upper"_a)
      .def("side_logpdf", side_logpdf, "cases"_a, "times"_a, "upper"_a, "threads"_a)
      .def("sample", sample_exits, "cases"_a, "seed"_a, "threads"_a);

  py::classh<ExitLaw, Law>(module, "ExitLaw")
      .def(py::init<std::shared_ptr<const Exits>, ExitPart, bool>(), "exits"_a.none(false),
           "part"_a, "is_given"_a);

  module.def("matched_levels", matched_levels, "drift"_a, "kappa"_a, "times"_a, "log_survivals"_a);
}

}  // namespace firstpassage::bindings
