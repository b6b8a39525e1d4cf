#include "bindings/inverse.hpp"

#include <algorithm>

#include "brownian/random_start.hpp"
#include "credit/frailty.hpp"
#include "credit/time_change.hpp"
#include "numerics/mixed_law.hpp"
#include "numerics/parallel.hpp"

namespace firstpassage::bindings {
namespace {

using SharedLaw = std::shared_ptr<const Law>;

std::span<const Case> cases_within(const Law& law, const ArrayOf<Case>& cases) {
  require(std::ranges::all_of(view(cases), [&](Case which) { return which < law.size(); }),
          "the law has no such case");
  return view(cases);
}

template <class T>
ArrayOf<T> copy_of(std::span<const T> values) {
  return ArrayOf<T>(py::ssize_t(values.size()), values.data());
}

/// An array of the shape of `like`, with value(i) at each flat position.
template <class Value>
Array map_positions(const py::array& like, std::size_t grain, int threads, Value value) {
  return compute_array(shape_of(like), [&](std::span<double> out) {
    parallel_for(out.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) out[i] = value(i);
    });
  });
}

GammaMixture make_gamma_mixture(const Array& weights, const Array& shapes, const Array& rates) {
  require_same_size(weights, shapes, rates);
  require(weights.size() > 0, "a mixture must have a component");
  std::vector<GammaMixture::Component> components;
  for (py::ssize_t k = 0; k < weights.size(); ++k) {
    components.push_back({weights.data()[k], shapes.data()[k], rates.data()[k]});
  }
  return GammaMixture(std::move(components));
}

/// The last owner of a law may be a thread that does not hold the GIL.
std::shared_ptr<py::function> shared(py::function function) {
  return {new py::function(std::move(function)), [](auto* held) {
            const py::gil_scoped_acquire acquired;
            delete held;
          }};
}

MixedLaw make_mixed_law(py::function passages, py::function tail_decay, SharedLaw start,
                        const ArrayOf<Case>& members, const ArrayOf<Case>& start_cases,
                        const Array& barrier, const Array& drift, const Array& sigma,
                        const Array& intensity) {
  require_same_size(members, start_cases, barrier, drift, sigma, intensity);
  std::vector<MixedLaw::Problem> problems;
  for (std::size_t i = 0; const Case start_case : cases_within(*start, start_cases)) {
    const MixedLaw::Front front{drift.data()[i], sigma.data()[i], intensity.data()[i]};
    problems.push_back({members.data()[i], start_case, barrier.data()[i], front});
    ++i;
  }
  const auto from_points = [make = shared(std::move(passages))](auto cases, auto starts,
                                                                auto barriers) {
    const py::gil_scoped_acquire acquired;
    auto law = py::cast<SharedLaw>((*make)(copy_of(cases), copy_of(starts), copy_of(barriers)));
    require(law && law->size() == starts.size(), "there must be a case for each start");
    return law;
  };
  const auto from_tail = [decay = shared(std::move(tail_decay))](Case member, double rate) {
    const py::gil_scoped_acquire acquired;
    return py::cast<double>((*decay)(member, rate));
  };
  return {from_points, from_tail, std::move(start), std::move(problems)};
}

credit::TimeChangedLaw make_time_changed_law(SharedLaw target, SharedLaw passage,
                                             const ArrayOf<Case>& target_cases,
                                             const ArrayOf<Case>& passage_cases,
                                             const Array& decay_rate) {
  require_same_size(target_cases, passage_cases, decay_rate);
  const auto targets = cases_within(*target, target_cases);
  const auto passages = cases_within(*passage, passage_cases);
  std::vector<credit::TimeChangedLaw::Match> matches;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    matches.push_back({targets[i], passages[i], decay_rate.data()[i]});
  }
  return {std::move(target), std::move(passage), std::move(matches)};
}

Array clock_readings(const credit::TimeChangedLaw& law, const ArrayOf<Case>& cases, const Array& t,
                     int threads) {
  require_same_size(cases, t);
  const auto which = cases_within(law, cases);
  return map_positions(t, law.grain(), threads,
                       [&](std::size_t i) { return law.reading(which[i], t.data()[i]); });
}

Array times_of_hazard(const Law& law, const ArrayOf<Case>& cases, const Array& hazard,
                      int threads) {
  require_same_size(cases, hazard);
  const auto which = cases_within(law, cases);
  return compute_array(shape_of(hazard), [&](std::span<double> out) {
    std::ranges::copy(view(hazard), out.begin());
    parallel_for(out.size(), law.grain(), threads, [&](std::size_t begin, std::size_t end) {
      credit::hazards_to_times(law, which.subspan(begin, end - begin),
                               out.subspan(begin, end - begin));
    });
  });
}

/// The draws from number `first` on.
Array later_draws(const Law& law, const ArrayOf<Case>& cases, std::uint64_t seed,
                  std::uint64_t first, int threads) {
  const auto which = cases_within(law, cases);
  return compute_array(shape_of(cases), [&](std::span<double> out) {
    parallel_for(out.size(), law.grain(), threads, [&](std::size_t begin, std::size_t end) {
      law.draw(Seed{seed}, first + begin, which.subspan(begin, end - begin),
               out.subspan(begin, end - begin));
    });
  });
}

credit::Frailty make_frailty(const Array& weights, const Array& means, const Array& shapes) {
  require_same_size(weights, means, shapes);
  require(weights.size() > 0, "a mixture must have a component");
  std::vector<credit::Frailty::Component> components;
  for (py::ssize_t k = 0; k < weights.size(); ++k) {
    components.push_back({weights.data()[k], means.data()[k], shapes.data()[k]});
  }
  return credit::Frailty(std::move(components));
}

template <double (credit::Frailty::*method)(double) const>
Array map_hazards(const credit::Frailty& frailty, const Array& hazard, int threads) {
  return map_positions(hazard, 256, threads,
                       [&](std::size_t i) { return (frailty.*method)(hazard.data()[i]); });
}

/// log E exp(log_values(i, X)) for each i < count, where X has a continuous law.
Array log_expectations(const Law& law, std::size_t count, const py::function& log_values) {
  const std::vector<Region> regions(count, region_of(law, 0));
  return to_array(integrate_logs(regions, [&](auto owners, auto x, std::span<double> logs) {
    law.at(Quantity::logpdf, 0, x, logs);
    const Array values = log_values(copy_of(owners), copy_of(x));
    require(view(values).size() == x.size(), "there must be a value for each point");
    for (std::size_t k = 0; k < logs.size(); ++k) logs[k] += values.data()[k];
  }));
}

}  // namespace

void register_inverse(py::module_ module) {
  py::classh<GammaMixture, Law>(module, "GammaMixture")
      .def(py::init(&make_gamma_mixture), "weights"_a, "shapes"_a, "rates"_a);
  py::classh<brownian::RandomStart, Law>(module, "RandomStart")
      .def(py::init<GammaMixture, double>(), "target"_a, "slope"_a);
  py::classh<MixedLaw, Law>(module, "MixedLaw")
      .def(py::init(&make_mixed_law), "passages"_a, "tail_decay"_a, "start"_a.none(false),
           "members"_a, "start_cases"_a, "barrier"_a, "drift"_a, "sigma"_a, "intensity"_a);
  py::classh<credit::TimeChangedLaw, Law>(module, "TimeChangedLaw")
      .def(py::init(&make_time_changed_law), "target"_a.none(false), "passage"_a.none(false),
           "target_cases"_a, "passage_cases"_a, "decay_rate"_a)
      .def("readings", clock_readings, "cases"_a, "t"_a, "threads"_a);
  py::classh<credit::Frailty>(module, "Frailty")
      .def(py::init(&make_frailty), "weights"_a, "means"_a, "shapes"_a)
      .def("averaged_hazard", map_hazards<&credit::Frailty::averaged_hazard>, "hazard"_a,
           "threads"_a)
      .def("baseline_hazard", map_hazards<&credit::Frailty::baseline_hazard>, "hazard"_a,
           "threads"_a);

  module.def("later_draws", later_draws, "law"_a, "cases"_a, "seed"_a, "first"_a, "threads"_a);
  module.def("times_of_hazard", times_of_hazard, "law"_a, "cases"_a, "hazard"_a, "threads"_a);
  module.def("log_expectations", log_expectations, "law"_a, "count"_a, "log_values"_a);
}

}  // namespace firstpassage::bindings
