#include "bindings/bindings.hpp"
#include "levy/constants.hpp"
#include "levy/hitting_law.hpp"
#include "levy/paths.hpp"
#include "levy/quasi_stationary.hpp"

namespace firstpassage::bindings {
namespace {

using levy::Processes;

levy::JumpTable jump_table(const Values& weights, const Values& rates, std::size_t cases) {
  require_same_size(weights, rates);
  const auto [rows, terms] = rows_and_columns(weights);
  require(rows == 1 || rows == cases,
          "a table of jumps must have one row, or one for each process");
  return {terms, weights.to_vector(), rates.to_vector()};
}

Processes make_processes(const Values& drift, const Values& sigma, const Values& intensity,
                         const Values& p_up, const Values& up_weights, const Values& up_rates,
                         const Values& down_weights, const Values& down_rates) {
  require_same_size(drift, sigma, intensity, p_up);
  return {drift.to_vector(),
          sigma.to_vector(),
          intensity.to_vector(),
          p_up.to_vector(),
          jump_table(up_weights, up_rates, drift.size()),
          jump_table(down_weights, down_rates, drift.size())};
}

Array process_constants(const Processes& processes, int threads) {
  return compute_array({processes.size(), std::size_t{4}},
                       [&](auto out) { levy::fill_constants(processes, out, threads); });
}

/// Complex numbers cross as pairs of doubles.
Array laplace_exponent(const Processes& processes, const Cases& cases, const Values& z,
                       int threads) {
  require(z.size() == 2 * cases.size(), "there must be one complex point for each case");
  require_below(processes.size(), cases);
  const std::span points(reinterpret_cast<const Complex*>(z.data()), cases.size());
  return compute_array({z.size()}, [&](std::span<double> out) {
    const std::span values(reinterpret_cast<Complex*>(out.data()), cases.size());
    levy::fill_exponent(processes, cases, points, values, threads);
  });
}

Array wiener_hopf_factors(const Processes& processes, const Cases& cases, const Values& q,
                          const Values& s, int threads) {
  require_same_size(cases, q, s);
  require_below(processes.size(), cases);
  return compute_array({q.size(), std::size_t{2}}, [&](auto out) {
    levy::fill_wiener_hopf(processes, cases, q, s, out, threads);
  });
}

Array jump_paths(const Processes& processes, const Values& times, const Cases& cases,
                 const Values& start, const Values& barrier, std::uint64_t seed, int threads) {
  require_same_size(cases, start);
  require_below(processes.size(), cases);
  require(!times.empty(), "there must be a time");
  if (barrier.size() > 0) require_same_size(start, barrier);
  return compute_array({start.size(), times.size()}, [&](auto out) {
    levy::sample_paths(processes, times, cases, start, barrier, Seed{seed}, out, threads);
  });
}

/// For each row, a size at which its density is negative, or NaN.
Array negative_densities(const Values& weights, const Values& rates) {
  require_same_size(weights, rates);
  const std::size_t terms = rows_and_columns(weights).second;
  return compute_each({weights.shape[0]}, 256, 1, [&](std::size_t row) {
    const auto size = levy::find_negative_density(weights.subspan(row * terms, terms),
                                                  rates.subspan(row * terms, terms));
    return size.value_or(not_a_number);
  });
}

SharedLaw jump_hitting_law(std::shared_ptr<const Processes> processes, const Cases& cases,
                           const Values& start, const Values& barrier) {
  require_same_size(cases, start, barrier);
  require_below(processes->size(), cases);
  return std::make_shared<levy::HittingLaw>(processes, cases, start, barrier);
}

SharedLaw quasi_stationary_law(std::shared_ptr<const Processes> processes, const Cases& cases,
                               const Values& decay_rate) {
  require_same_size(cases, decay_rate);
  require_below(processes->size(), cases);
  return std::make_shared<levy::QuasiStationaryLaw>(processes, cases.to_vector(),
                                                    decay_rate.to_vector());
}

}  // namespace

void register_levy(py::module_ module) {
  Class<Processes>(module, "Processes")
      .def(py::init(&positional<make_processes>))
      .def("constants", positional<process_constants>)
      .def("exponent", positional<laplace_exponent>)
      .def("wiener_hopf", positional<wiener_hopf_factors>)
      .def("paths", positional<jump_paths>)
      .def("hitting_law", positional<jump_hitting_law>)
      .def("quasi_stationary_law", positional<quasi_stationary_law>);

  module.def("negative_densities", positional<negative_densities>);
}

}  // namespace firstpassage::bindings
