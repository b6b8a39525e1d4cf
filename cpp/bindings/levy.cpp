#include "bindings/bindings.hpp"
#include "levy/constants.hpp"
#include "levy/hitting_law.hpp"
#include "levy/paths.hpp"
#include "levy/quasi_stationary.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {
namespace {

using levy::Processes;

levy::JumpTable jump_table(const Array& weights, const Array& rates, py::ssize_t cases) {
  require_same_size(weights, rates);
  require(weights.ndim() == 2 && (weights.shape(0) == 1 || weights.shape(0) == cases),
          "a table of jumps must have one row, or one for each process");
  return {std::size_t(weights.shape(1)), to_vector(weights), to_vector(rates)};
}

Processes make_processes(const Array& drift, const Array& sigma, const Array& intensity,
                         const Array& p_up, const Array& up_weights, const Array& up_rates,
                         const Array& down_weights, const Array& down_rates) {
  require_same_size(drift, sigma, intensity, p_up);
  return {to_vector(drift),
          to_vector(sigma),
          to_vector(intensity),
          to_vector(p_up),
          jump_table(up_weights, up_rates, drift.size()),
          jump_table(down_weights, down_rates, drift.size())};
}

Array process_constants(const Processes& processes, int threads) {
  return compute_array({py::ssize_t(processes.size()), py::ssize_t(4)},
                       [&](auto out) { levy::fill_constants(processes, out, threads); });
}

/// Complex numbers cross as pairs of doubles.
Array laplace_exponent(const Processes& processes, const ArrayOf<Case>& cases, const Array& z,
                       int threads) {
  require(z.size() == 2 * cases.size(), "there must be one complex point for each case");
  const auto members = cases_below(processes.size(), cases);
  const std::span points(reinterpret_cast<const Complex*>(z.data()), members.size());
  return compute_array({z.size()}, [&](std::span<double> out) {
    const std::span values(reinterpret_cast<Complex*>(out.data()), members.size());
    levy::fill_exponent(processes, members, points, values, threads);
  });
}

Array wiener_hopf_factors(const Processes& processes, const ArrayOf<Case>& cases, const Array& q,
                          const Array& s, int threads) {
  require_same_size(cases, q, s);
  return compute_array({q.size(), py::ssize_t(2)}, [&](auto out) {
    levy::fill_wiener_hopf(processes, cases_below(processes.size(), cases), view(q), view(s), out,
                           threads);
  });
}

Array jump_paths(const Processes& processes, const Array& times, const ArrayOf<Case>& cases,
                 const Array& start, const Array& barrier, std::uint64_t seed, int threads) {
  require_same_size(cases, start);
  require(times.size() > 0, "there must be a time");
  if (barrier.size() > 0) require_same_size(start, barrier);
  return compute_array({start.size(), times.size()}, [&](auto out) {
    levy::sample_paths(processes, view(times), cases_below(processes.size(), cases), view(start),
                       view(barrier), Seed{seed}, out, threads);
  });
}

/// For each row, a size at which its density is negative, or NaN.
Array negative_densities(const Array& weights, const Array& rates) {
  require_same_size(weights, rates);
  require(weights.ndim() == 2, "a table of jumps must have rows and columns");
  const std::size_t terms = weights.shape(1);
  return compute_array({weights.shape(0)}, [&](std::span<double> out) {
    for (std::size_t row = 0; row < out.size(); ++row) {
      if (row % 256 == 255) check_interrupt();
      out[row] = levy::find_negative_density(view(weights).subspan(row * terms, terms),
                                             view(rates).subspan(row * terms, terms))
                     .value_or(not_a_number);
    }
  });
}

}  // namespace

void register_levy(py::module_ module) {
  py::classh<Processes>(module, "Processes")
      .def(py::init(&make_processes), "drift"_a, "sigma"_a, "intensity"_a, "p_up"_a, "up_weights"_a,
           "up_rates"_a, "down_weights"_a, "down_rates"_a)
      .def("constants", process_constants, "threads"_a)
      .def("exponent", laplace_exponent, "cases"_a, "z"_a, "threads"_a)
      .def("wiener_hopf", wiener_hopf_factors, "cases"_a, "q"_a, "s"_a, "threads"_a)
      .def("paths", jump_paths, "times"_a, "cases"_a, "start"_a, "barrier"_a, "seed"_a,
           "threads"_a);

  py::classh<levy::HittingLaw, Law>(module, "HittingLaw")
      .def(py::init([](std::shared_ptr<const Processes> processes, const ArrayOf<Case>& cases,
                       const Array& start, const Array& barrier) {
             require_same_size(cases, start, barrier);
             return levy::HittingLaw(processes, cases_below(processes->size(), cases), view(start),
                                     view(barrier));
           }),
           "processes"_a.none(false), "cases"_a, "start"_a, "barrier"_a);

  py::classh<levy::QuasiStationaryLaw, Law>(module, "QuasiStationaryLaw")
      .def(py::init([](std::shared_ptr<const Processes> processes, const ArrayOf<Case>& cases,
                       const Array& decay_rate) {
             require_same_size(cases, decay_rate);
             const auto members = cases_below(processes->size(), cases);
             return levy::QuasiStationaryLaw(processes, {members.begin(), members.end()},
                                             to_vector(decay_rate));
           }),
           "processes"_a.none(false), "cases"_a, "decay_rate"_a);

  module.def("negative_densities", negative_densities, "weights"_a, "rates"_a);
}

}  // namespace firstpassage::bindings
