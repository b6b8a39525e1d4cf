#include "brownian/exits.hpp"
#include "barriers/diffusion_exits.hpp"
#include "bindings/bindings.hpp"
#include "inverse/matched_barrier.hpp"
#include "laws/exit_law.hpp"
#include "levy/exits.hpp"

namespace firstpassage::bindings {
namespace {

using SharedExits = std::shared_ptr<Exits>;

/// Shares the array, which Python must not change afterwards.
Column column_of(const Values& array, std::size_t size) {
  require(array.size() == 1 || array.size() == size,
          "a column must have one value, or one for each case");
  return {{shared(array.owner), array.data()}, array.size() != 1};
}

/// None, a column, a pair of times and levels, or a pair of a function and its level at time 0.
barriers::Barrier barrier_of(const py::object& barrier, std::size_t size) {
  if (barrier.is_none()) return {};
  if (!py::isinstance<py::tuple>(barrier)) return column_of(Values(barrier), size);
  const auto [first, second] = barrier.cast<std::pair<py::object, py::object>>();
  if (py::isinstance<py::array>(first)) {
    const Values times(first), levels(second);
    require_same_size(times, levels);
    require(!times.empty() && times[0] == 0, "the first knot must be at time 0");
    return std::make_shared<const survivors::Knots>(
        survivors::Knots{times.to_vector(), levels.to_vector()});
  }
  const auto levels_at = [function = shared(first)](auto times, std::span<double> out) {
    with_gil([&] { copy_result((*function)(to_array(times)), out); });
  };
  return barriers::FunctionBarrier{levels_at, second.cast<double>()};
}

SharedExits of_brownian(std::size_t n, const Values& drift, const Values& drift_sd,
                        const Values& sigma, const Values& start, const Values& lower,
                        const Values& upper) {
  return std::make_shared<brownian::StripExits>(
      n, brownian::Strips{column_of(drift, n), column_of(drift_sd, n), column_of(sigma, n),
                          column_of(start, n), column_of(lower, n), column_of(upper, n)});
}

SharedExits of_diffusion(std::size_t n, const Values& drift, const Values& kappa,
                         const Values& theta, const Values& sigma, const Values& start,
                         py::object lower, py::object upper, bool finds_side, bool is_geometric) {
  const barriers::Diffusions diffusions{column_of(drift, n), column_of(kappa, n),
                                        column_of(theta, n), column_of(sigma, n),
                                        column_of(start, n), is_geometric};
  return std::make_shared<barriers::DiffusionExits>(n, diffusions, barrier_of(lower, n),
                                                    barrier_of(upper, n), finds_side);
}

SharedExits of_jumps(std::shared_ptr<const levy::Processes> processes, const Cases& cases,
                     const Values& start, const Values& lower, const Values& upper) {
  require_below(processes->size(), cases);
  const std::size_t n = cases.size();
  return std::make_shared<levy::JumpExits>(processes, cases.to_vector(), column_of(start, n),
                                           column_of(lower, n), column_of(upper, n));
}

py::tuple sample_exits(const Exits& exits, const Cases& cases, std::uint64_t seed, int threads) {
  ArrayOf<bool> upper(cases.size());
  const Array times = compute_array({cases.size()}, [&, sides = mutable_view(upper)](auto out) {
    draw(exits, Seed{seed}, cases, out, sides, threads);
  });
  return py::make_tuple(times, upper);
}

Array side_logpdf(const Exits& exits, const Cases& cases, const Values& times,
                  const Input<bool>& upper, int threads) {
  require_same_size(times, upper);
  if (cases.size() > 0) require_same_size(times, cases);
  return compute_array({times.size()}, [&](auto out) {
    side_log_densities(exits, cases, times, upper, out, threads);
  });
}

Array matched_levels(double drift, double kappa, const Values& times, const Values& log_survivals) {
  require_same_size(times, log_survivals);
  return to_array(
      without_gil([&] { return inverse::match_barrier({drift, kappa}, times, log_survivals); }));
}

SharedLaw exit_law(SharedExits exits, ExitPart part, bool is_given) {
  return std::make_shared<ExitLaw>(std::move(exits), part, is_given);
}

}  // namespace

void register_exits(py::module_ module) {
  py::native_enum<ExitPart>(module, "Part", "enum.IntEnum")
      .value("lower_side", ExitPart::lower)
      .value("upper_side", ExitPart::upper)
      .value("either", ExitPart::either)
      .finalize();

  Class<Exits>(module, "Exits")
      .def_static("of_brownian", positional<of_brownian>)
      .def_static("of_diffusion", positional<of_diffusion>)
      .def_static("of_jumps", positional<of_jumps>)
      .def("side_logpdf", positional<side_logpdf>)
      .def("sample", positional<sample_exits>)
      .def("law", positional<exit_law>);

  module.def("matched_levels", positional<matched_levels>);
}

}  // namespace firstpassage::bindings
