#include "bindings/bindings.hpp"
#include "brownian/killed_process.hpp"
#include "ou/killed_process.hpp"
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

  static Filters of_brownian(const Values& drift, const Values& sigma, const Values& start,
                             const Values& barrier) {
    require_same_size(drift, sigma, start, barrier);
    Filters made;
    for (std::size_t i = 0; i < drift.size(); ++i) {
      const double away = start[i] < barrier[i] ? -drift[i] : drift[i];
      made.sets.emplace_back(brownian::killed_brownian_motion(away, sigma[i]), start[i],
                             barrier[i]);
    }
    return made;
  }

  /// The same filters, each from its own case of a law of the start.
  Filters with_start(SharedLaw start, const Cases& cases) const {
    require_below(start->size(), cases);
    require_same_size(cases, sets);
    Filters made;
    without_gil([&] {
      for (std::size_t i = 0; i < sets.size(); ++i)
        made.sets.push_back(sets[i].with_start(start, cases[i]));
    });
    return made;
  }

  /// The filters `cases`, each after its own row of reports.
  Filters observe(const Cases& cases, const Values& times, const Values& values,
                  const Values& noise, int threads) const {
    require_same_size(values, noise);
    require(values.size() == cases.size() * times.size(), "each case needs a value at each time");
    require_below(sets.size(), cases);
    Filters next{std::vector<survivors::Filter>(cases.size())};
    without_gil([&] {
      parallel_for(cases.size(), 1, threads, [&](std::size_t row, std::size_t) {
        const std::size_t n = times.size();
        next.sets[row] = sets[cases[row]];
        next.sets[row].observe(times, values.subspan(row * n, n), noise.subspan(row * n, n));
      });
    });
    return next;
  }

  SharedLaw law() const {
    require_states();
    return without_gil([&] { return survivors::filtered_law(sets); });
  }

  Array state_pdf(const Cases& cases, const Values& x) const {
    require_states();
    require_same_size(cases, x);
    require_below(sets.size(), cases);
    return compute_each({x.size()}, 4096, 1,
                        [&](auto i) { return sets[cases[i]].state_pdf(x[i]); });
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
  Class<Filters>(module, "Filters")
      .def_static("of_ou", positional<&Filters::of_ou>)
      .def_static("of_brownian", positional<&Filters::of_brownian>)
      .def("with_start", positional<&Filters::with_start>)
      .def("observe", positional<&Filters::observe>)
      .def("law", positional<&Filters::law>)
      .def("state_pdf", positional<&Filters::state_pdf>)
      .def("summaries", positional<&Filters::summaries>);
}

}  // namespace firstpassage::bindings
