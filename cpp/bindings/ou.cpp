#include "bindings/bindings.hpp"
#include "ou/hitting_law.hpp"
#include "ou/paths.hpp"
#include "ou/transition.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {
namespace {

/// Parameter sets of the Ornstein-Uhlenbeck process.
struct OuProcesses {
  OuProcesses(const Array& kappa, const Array& theta, const Array& sigma, const Array& lower,
              const Array& upper) {
    require_same_size(kappa, theta, sigma, lower, upper);
    sets.resize(kappa.size());
    const auto k = view(kappa), m = view(theta), s = view(sigma), a = view(lower), b = view(upper);
    for (std::size_t i = 0; i < sets.size(); ++i) sets[i] = {k[i], m[i], s[i], a[i], b[i]};
  }

  std::unique_ptr<ou::HittingLaw> hitting_law(const ArrayOf<Case>& cases, const Array& start,
                                              const Array& barrier) const {
    require_same_size(cases, start, barrier);
    const auto which = cases_below(sets.size(), cases);
    const auto from = view(start), to = view(barrier);
    std::vector<ou::Problem> problems(which.size());
    for (std::size_t i = 0; i < which.size(); ++i) problems[i] = {sets[which[i]], from[i], to[i]};
    return std::make_unique<ou::HittingLaw>(std::move(problems));
  }

  Array densities(const ArrayOf<Case>& cases, const Array& elapsed, const Array& start,
                  const Array& end, bool as_logs, int threads) const {
    require_same_size(cases, elapsed, start, end);
    const auto which = cases_below(sets.size(), cases);
    const auto time = view(elapsed), from = view(start), to = view(end);
    std::vector<ou::Move> moves(which.size());
    for (std::size_t i = 0; i < which.size(); ++i) moves[i] = {which[i], time[i], from[i], to[i]};
    return compute_array({cases.size()}, [&](auto out) {
      ou::transition_densities(sets, moves, as_logs, out, threads);
    });
  }

  Array paths(const Array& times, const ArrayOf<Case>& cases, const Array& start,
              std::uint64_t seed, int threads) const {
    require_same_size(cases, start);
    require(times.size() > 0, "a path needs a time");
    return compute_array(
        {cases.size(), times.size()}, [&, which = cases_below(sets.size(), cases)](auto out) {
          ou::sample_paths(sets, which, view(start), view(times), Seed{seed}, out, threads);
        });
  }

  std::vector<ou::Process> sets;
};

/// Eigenvalues and coefficients, in an array of shape (2, cases, count).
Array ou_spectrum(const ou::HittingLaw& law, std::size_t count, int threads) {
  return compute_array({std::size_t(2), law.size(), count}, [&](std::span<double> out) {
    parallel_for(law.size(), 1, threads, [&](Case which, Case) {
      law.spectrum(which, out.subspan(which * count, count),
                   out.subspan((law.size() + which) * count, count));
    });
  });
}

}  // namespace

void register_ou(py::module_ module) {
  py::classh<ou::HittingLaw, Law>(module, "HittingLaw")
      .def("spectrum", ou_spectrum, "count"_a, "threads"_a);

  py::classh<OuProcesses>(module, "Processes")
      .def(py::init<Array, Array, Array, Array, Array>(), "kappa"_a, "theta"_a, "sigma"_a,
           "lower"_a, "upper"_a)
      .def("hitting_law", &OuProcesses::hitting_law, "cases"_a, "start"_a, "barrier"_a)
      .def("densities", &OuProcesses::densities, "cases"_a, "elapsed"_a, "start"_a, "end"_a,
           "as_logs"_a, "threads"_a)
      .def("paths", &OuProcesses::paths, "times"_a, "cases"_a, "start"_a, "seed"_a, "threads"_a);
}

}  // namespace firstpassage::bindings
