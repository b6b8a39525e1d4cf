#include "bindings/bindings.hpp"
#include "brownian/killed_process.hpp"
#include "ou/killed_process.hpp"
#include "runtime/parallel.hpp"
#include "survivors/filtered_law.hpp"

namespace firstpassage::bindings {
namespace {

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

  /// The same filters, each from its own case of a law of the start.
  Filters with_start(std::shared_ptr<const Law> start, const ArrayOf<Case>& cases) const {
    const auto which = cases_below(start->size(), cases);
    require(which.size() == sets.size(), "each filter needs a start");
    Filters made;
    without_gil([&] {
      for (std::size_t i = 0; i < sets.size(); ++i)
        made.sets.push_back(sets[i].with_start(start, which[i]));
    });
    return made;
  }

  /// The filters `cases`, each after its own row of reports.
  Filters observe(const ArrayOf<Case>& cases, const Array& times, const Array& values,
                  const Array& noise, int threads) const {
    require_same_size(values, noise);
    require(values.size() == cases.size() * times.size(), "each case needs a value at each time");
    const auto which = cases_below(sets.size(), cases);
    const auto at = view(times), seen = view(values), spread = view(noise);
    Filters next{std::vector<survivors::Filter>(which.size())};
    without_gil([&] {
      parallel_for(which.size(), 1, threads, [&](std::size_t row, std::size_t) {
        next.sets[row] = sets[which[row]];
        const std::size_t first = row * at.size();
        next.sets[row].observe(at, seen.subspan(first, at.size()),
                               spread.subspan(first, at.size()));
      });
    });
    return next;
  }

  std::unique_ptr<Law> law() const {
    require_states();
    return without_gil([&] { return survivors::filtered_law(sets); });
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
    require(std::ranges::all_of(sets, &survivors::Filter::has_state), "there is no report yet");
  }

  std::vector<survivors::Filter> sets;
};

}  // namespace

void register_filter(py::module_ module) {
  py::classh<Filters>(module, "Filters")
      .def_static("of_ou", &Filters::of_ou, "law"_a)
      .def_static("of_brownian", &Filters::of_brownian, "drift"_a, "sigma"_a, "start"_a,
                  "barrier"_a)
      .def("with_start", &Filters::with_start, "start"_a, "cases"_a)
      .def("observe", &Filters::observe, "cases"_a, "times"_a, "values"_a, "noise"_a, "threads"_a)
      .def("law", &Filters::law)
      .def("state_pdf", &Filters::state_pdf, "cases"_a, "x"_a)
      .def("summaries", &Filters::summaries);
}

}  // namespace firstpassage::bindings
