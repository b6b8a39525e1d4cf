#include "bindings/bindings.hpp"
#include "brownian/filtered_law.hpp"
#include "numerics/parallel.hpp"
#include "ou/hitting_law.hpp"
#include "ou/killed_process.hpp"
#include "ou/paths.hpp"
#include "ou/transition.hpp"

namespace firstpassage::bindings {
namespace {

std::span<const Case> cases_below(std::size_t count, const ArrayOf<Case>& cases) {
  const auto which = view(cases);
  require(which.empty() || std::ranges::max(which) < count, "no such parameter set");
  return which;
}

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

/// A filter of noisy reports for each parameter set, of either process that has one.
struct Filters {
  static Filters of_ou(const ou::HittingLaw& law) {
    Filters made;
    for (Case which = 0; which < law.size(); ++which)
      made.sets.push_back(ou::make_filter(law.problem(which)));
    return made;
  }

  static Filters of_brownian(const Array& drift, const Array& sigma, const Array& start,
                             const Array& barrier) {
    require_same_size(drift, sigma, start, barrier);
    const auto mu = view(drift), noise = view(sigma), from = view(start), to = view(barrier);
    Filters made;
    for (std::size_t i = 0; i < mu.size(); ++i) {
      const double away = from[i] < to[i] ? -mu[i] : mu[i];
      made.sets.emplace_back(brownian::killed_brownian_motion(away, noise[i]), from[i], to[i]);
    }
    return made;
  }

  /// The filters `cases`, each after its own row of reports.
  Filters observe(const ArrayOf<Case>& cases, const Array& times, const Array& values,
                  const Array& noise, int threads) const {
    require_same_size(values, noise);
    require(values.size() == cases.size() * times.size(), "each case needs a value at each time");
    const auto which = cases_below(sets.size(), cases);
    const auto at = view(times), seen = view(values), spread = view(noise);
    Filters next{std::vector<brownian::Filter>(which.size())};
    const py::gil_scoped_release released;
    parallel_for(which.size(), 1, threads, [&](std::size_t row, std::size_t) {
      next.sets[row] = sets[which[row]];
      for (std::size_t k = 0, i = row * at.size(); k < at.size(); ++k, ++i) {
        next.sets[row].observe(at[k], seen[i], spread[i]);
      }
    });
    return next;
  }

  std::unique_ptr<brownian::FilteredLaw> law() const {
    require_states();
    return without_gil([&] { return std::make_unique<brownian::FilteredLaw>(sets); });
  }

  Array state_pdf(const ArrayOf<Case>& cases, const Array& x) const {
    require_states();
    require_same_size(cases, x);
    return compute_array(
        {x.size()}, [&, which = cases_below(sets.size(), cases), at = view(x)](auto out) {
          parallel_for(out.size(), 4096, 1, [&](std::size_t begin, std::size_t end) {
            for (std::size_t i = begin; i < end; ++i) out[i] = sets[which[i]].state_pdf(at[i]);
          });
        });
  }

  /// Three rows: the log likelihood, and the mean and the variance of the state.
  Array summaries() const {
    require_states();
    const std::size_t n = sets.size();
    return compute_array({std::size_t(3), n}, [&](auto out) {
      for (std::size_t i = 0; i < n; ++i) {
        const auto [mean, variance] = sets[i].state_moments();
        out[i] = sets[i].log_likelihood(), out[n + i] = mean, out[2 * n + i] = variance;
      }
    });
  }

  void require_states() const {
    require(std::ranges::all_of(sets, &brownian::Filter::has_state), "there is no report yet");
  }

  std::vector<brownian::Filter> sets;
};

}  // namespace

void register_ou(py::module_ module) {
  py::classh<brownian::FilteredLaw, Law>(module, "FilteredLaw");
  py::classh<Filters>(module, "Filters")
      .def_static("of_ou", &Filters::of_ou, "law"_a)
      .def_static("of_brownian", &Filters::of_brownian, "drift"_a, "sigma"_a, "start"_a,
                  "barrier"_a)
      .def("observe", &Filters::observe, "cases"_a, "times"_a, "values"_a, "noise"_a, "threads"_a)
      .def("law", &Filters::law)
      .def("state_pdf", &Filters::state_pdf, "cases"_a, "x"_a)
      .def("summaries", &Filters::summaries);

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
