#include <algorithm>

#include "bindings/bindings.hpp"
#include "inverse/frailty.hpp"
#include "inverse/random_start.hpp"
#include "inverse/time_change.hpp"
#include "laws/mixed_law.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::bindings {
namespace {

using SharedLaw = std::shared_ptr<const Law>;

template <class T>
ArrayOf<T> copy_of(std::span<const T> values) {
  return ArrayOf<T>(py::ssize_t(values.size()), values.data());
}

/// A new array, which fill(begin, part) writes a range at a time.
template <class Fill>
Array compute_ranges(py::array::ShapeContainer shape, std::size_t grain, int threads, Fill fill) {
  return compute_array(std::move(shape), [&](std::span<double> out) {
    parallel_for(out.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
      fill(begin, out.subspan(begin, end - begin));
    });
  });
}

/// A mixture whose components are the rows of three columns.
template <class Mixture>
Mixture make_mixture(const Array& weights, const Array& second, const Array& third) {
  require_same_size(weights, second, third);
  require(weights.size() > 0, "a mixture must have a component");
  std::vector<typename Mixture::Component> components;
  for (py::ssize_t k = 0; k < weights.size(); ++k) {
    components.push_back({weights.data()[k], second.data()[k], third.data()[k]});
  }
  return Mixture(std::move(components));
}

Array log_draws(const GammaMixture& law, std::uint64_t seed, std::uint64_t first, std::size_t count,
                int threads) {
  return compute_ranges({count}, law.grain(), threads, [&](std::size_t begin, auto out) {
    law.draw_logs(Seed{seed}, first + begin, out);
  });
}

MixedLaw make_mixed_law(py::function passages, py::function tail_decay, SharedLaw start,
                        const ArrayOf<Case>& members, const ArrayOf<Case>& start_cases,
                        const Array& barrier, const Array& drift, const Array& sigma,
                        const Array& intensity, double safe_side, bool is_geometric) {
  require_same_size(members, start_cases, barrier, drift, sigma, intensity);
  std::vector<MixedLaw::Problem> problems;
  for (std::size_t i = 0; const Case start_case : cases_below(start->size(), start_cases)) {
    const MixedLaw::Front front{drift.data()[i], sigma.data()[i], intensity.data()[i],
                                is_geometric};
    problems.push_back({members.data()[i], start_case, barrier.data()[i], front});
    ++i;
  }
  const auto from_points = [make = shared(std::move(passages))](auto cases, auto starts,
                                                                auto barriers) {
    auto law = with_gil([&] {
      return py::cast<SharedLaw>((*make)(copy_of(cases), copy_of(starts), copy_of(barriers)));
    });
    require(law && law->size() == starts.size(), "there must be a case for each start");
    return law;
  };
  const auto from_tail = [decay = shared(std::move(tail_decay))](Case member, double rate) {
    return with_gil([&] { return py::cast<double>((*decay)(member, rate)); });
  };
  return {from_points, from_tail, std::move(start), std::move(problems), safe_side};
}

inverse::TimeChangedLaw make_time_changed_law(SharedLaw target, SharedLaw passage,
                                              const ArrayOf<Case>& target_cases,
                                              const ArrayOf<Case>& passage_cases,
                                              const Array& decay_rate) {
  require_same_size(target_cases, passage_cases, decay_rate);
  const auto targets = cases_below(target->size(), target_cases);
  const auto passages = cases_below(passage->size(), passage_cases);
  std::vector<inverse::TimeChangedLaw::Match> matches;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    matches.push_back({targets[i], passages[i], decay_rate.data()[i]});
  }
  return {std::move(target), std::move(passage), std::move(matches)};
}

Array clock_readings(const inverse::TimeChangedLaw& law, const ArrayOf<Case>& cases, const Array& t,
                     int threads) {
  require_same_size(cases, t);
  const auto which = cases_below(law.size(), cases);
  return compute_ranges(
      shape_of(t), law.grain(), threads, [&](std::size_t begin, std::span<double> out) {
        law.read_clock(which.subspan(begin, out.size()), view(t).subspan(begin, out.size()), out);
      });
}

Array times_of_hazard(const Law& law, const ArrayOf<Case>& cases, const Array& hazard,
                      int threads) {
  require_same_size(cases, hazard);
  const auto which = cases_below(law.size(), cases);
  return compute_ranges(shape_of(hazard), law.grain(), threads, [&](std::size_t begin, auto out) {
    std::copy_n(hazard.data() + begin, out.size(), out.begin());
    inverse::hazards_to_times(law, which.subspan(begin, out.size()), out);
  });
}

template <double (inverse::Frailty::*method)(double) const>
Array map_hazards(const inverse::Frailty& frailty, const Array& hazard, int threads) {
  return compute_ranges(shape_of(hazard), 256, threads,
                        [&](std::size_t begin, std::span<double> out) {
                          for (double& value : out)
                            value = (frailty.*method)(hazard.data()[begin++]);
                        });
}

}  // namespace

void register_inverse(py::module_ module) {
  py::classh<GammaMixture, Law>(module, "GammaMixture")
      .def(py::init(&make_mixture<GammaMixture>), "weights"_a, "shapes"_a, "rates"_a)
      .def("draw_logs", log_draws, "seed"_a, "first"_a, "count"_a, "threads"_a);
  py::classh<inverse::RandomStart, Law>(module, "RandomStart")
      .def(py::init<GammaMixture, double>(), "target"_a, "slope"_a);
  py::classh<MixedLaw, Law>(module, "MixedLaw")
      .def(py::init(&make_mixed_law), "passages"_a, "tail_decay"_a, "start"_a.none(false),
           "members"_a, "start_cases"_a, "barrier"_a, "drift"_a, "sigma"_a, "intensity"_a,
           "safe_side"_a, "is_geometric"_a);
  py::classh<inverse::TimeChangedLaw, Law>(module, "TimeChangedLaw")
      .def(py::init(&make_time_changed_law), "target"_a.none(false), "passage"_a.none(false),
           "target_cases"_a, "passage_cases"_a, "decay_rate"_a)
      .def("readings", clock_readings, "cases"_a, "t"_a, "threads"_a);
  py::classh<inverse::Frailty>(module, "Frailty")
      .def(py::init(&make_mixture<inverse::Frailty>), "weights"_a, "means"_a, "shapes"_a)
      .def("averaged_hazard", map_hazards<&inverse::Frailty::averaged_hazard>, "log_baseline"_a,
           "threads"_a)
      .def("log_baseline", map_hazards<&inverse::Frailty::log_baseline>, "hazard"_a, "threads"_a);

  module.def("times_of_hazard", times_of_hazard, "law"_a, "cases"_a, "hazard"_a, "threads"_a);
}

}  // namespace firstpassage::bindings
