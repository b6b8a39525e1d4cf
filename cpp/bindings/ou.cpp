#include "bindings/bindings.hpp"
#include "ou/hitting_law.hpp"
#include "ou/paths.hpp"
#include "ou/transition.hpp"

namespace firstpassage::bindings {
namespace {

/// Parameter sets of the Ornstein-Uhlenbeck process.
struct OuProcesses {
  static OuProcesses of(const Values& kappa, const Values& theta, const Values& sigma,
                        const Values& lower, const Values& upper) {
    require_same_size(kappa, theta, sigma, lower, upper);
    std::vector<ou::Process> sets(kappa.size());
    for (std::size_t i = 0; i < sets.size(); ++i)
      sets[i] = {kappa[i], theta[i], sigma[i], lower[i], upper[i]};
    return {std::move(sets)};
  }

  std::shared_ptr<ou::HittingLaw> hitting_law(const Cases& cases, const Values& start,
                                              const Values& barrier) const {
    require_same_size(cases, start, barrier);
    require_below(sets.size(), cases);
    std::vector<ou::Problem> problems(cases.size());
    for (std::size_t i = 0; i < cases.size(); ++i)
      problems[i] = {sets[cases[i]], start[i], barrier[i]};
    return std::make_shared<ou::HittingLaw>(std::move(problems));
  }

  Array densities(const Cases& cases, const Values& elapsed, const Values& start, const Values& end,
                  bool as_logs, int threads) const {
    require_same_size(cases, elapsed, start, end);
    require_below(sets.size(), cases);
    std::vector<ou::Move> moves(cases.size());
    for (std::size_t i = 0; i < cases.size(); ++i)
      moves[i] = {cases[i], elapsed[i], start[i], end[i]};
    return compute_array({cases.size()}, [&](auto out) {
      ou::transition_densities(sets, moves, as_logs, out, threads);
    });
  }

  Array paths(const Values& times, const Cases& cases, const Values& start, std::uint64_t seed,
              int threads) const {
    require_same_size(cases, start);
    require_below(sets.size(), cases);
    require(!times.empty(), "a path needs a time");
    return compute_array({cases.size(), times.size()}, [&](auto out) {
      ou::sample_paths(sets, cases, start, times, Seed{seed}, out, threads);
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
  Class<ou::HittingLaw, Law>(module, "HittingLaw").def("spectrum", positional<ou_spectrum>);

  Class<OuProcesses>(module, "Processes")
      .def(py::init(&positional<OuProcesses::of>))
      .def("hitting_law", positional<&OuProcesses::hitting_law>)
      .def("densities", positional<&OuProcesses::densities>)
      .def("paths", positional<&OuProcesses::paths>);
}

}  // namespace firstpassage::bindings
