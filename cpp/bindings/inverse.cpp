#include "bindings/bindings.hpp"
#include "inverse/frailty.hpp"
#include "inverse/random_start.hpp"
#include "inverse/time_change.hpp"
#include "laws/mixed_law.hpp"

namespace firstpassage::bindings {
namespace {

/// A mixture whose components are the rows of three columns.
template <class Mixture>
Mixture make_mixture(const Values& weights, const Values& second, const Values& third) {
  require_same_size(weights, second, third);
  require(!weights.empty(), "a mixture must have a component");
  std::vector<typename Mixture::Component> components;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    components.push_back({weights[k], second[k], third[k]});
  }
  return Mixture(std::move(components));
}

Array log_draws(const GammaMixture& law, std::uint64_t seed, std::uint64_t first, std::size_t count,
                int threads) {
  return compute_ranges({count}, law.grain(), threads, [&](std::size_t begin, auto out) {
    law.draw_logs(Seed{seed}, first + begin, out);
  });
}

SharedLaw mixed_law(py::function passages, py::function tail_decay, SharedLaw start,
                    const Cases& members, const Cases& start_cases, const Values& barrier,
                    const Values& drift, const Values& sigma, const Values& intensity,
                    double safe_side, bool is_geometric) {
  require_same_size(members, start_cases, barrier, drift, sigma, intensity);
  require_below(start->size(), start_cases);
  std::vector<MixedLaw::Problem> problems;
  for (std::size_t i = 0; i < members.size(); ++i) {
    const MixedLaw::Front front{drift[i], sigma[i], intensity[i], is_geometric};
    problems.push_back({members[i], start_cases[i], barrier[i], front});
  }
  const auto from_points = [make = shared(std::move(passages))](auto cases, auto starts,
                                                                auto barriers) {
    auto law = with_gil([&] {
      return py::cast<SharedLaw>((*make)(to_array(cases), to_array(starts), to_array(barriers)));
    });
    require(law && law->size() == starts.size(), "there must be a case for each start");
    return law;
  };
  const auto from_tail = [decay = shared(std::move(tail_decay))](Case member, double rate) {
    return with_gil([&] { return py::cast<double>((*decay)(member, rate)); });
  };
  return std::make_shared<MixedLaw>(from_points, from_tail, start, std::move(problems), safe_side);
}

SharedLaw random_start(const GammaMixture& target, double slope) {
  return std::make_shared<inverse::RandomStart>(target, slope);
}

inverse::TimeChangedLaw make_time_changed_law(SharedLaw target, SharedLaw passage,
                                              const Cases& target_cases, const Cases& passage_cases,
                                              const Values& decay_rate) {
  require_same_size(target_cases, passage_cases, decay_rate);
  require_below(target->size(), target_cases);
  require_below(passage->size(), passage_cases);
  std::vector<inverse::TimeChangedLaw::Match> matches;
  for (std::size_t i = 0; i < decay_rate.size(); ++i) {
    matches.push_back({target_cases[i], passage_cases[i], decay_rate[i]});
  }
  return {std::move(target), std::move(passage), std::move(matches)};
}

Array clock_readings(const inverse::TimeChangedLaw& law, const Cases& cases, const Values& t,
                     int threads) {
  require_same_size(cases, t);
  require_below(law.size(), cases);
  return compute_ranges(
      t.shape, law.grain(), threads, [&](std::size_t begin, std::span<double> out) {
        law.read_clock(cases.subspan(begin, out.size()), t.subspan(begin, out.size()), out);
      });
}

Array times_of_hazard(const Law& law, const Cases& cases, const Values& hazard, int threads) {
  require_same_size(cases, hazard);
  require_below(law.size(), cases);
  return compute_ranges(hazard.shape, law.grain(), threads, [&](std::size_t begin, auto out) {
    std::copy_n(hazard.data() + begin, out.size(), out.begin());
    inverse::hazards_to_times(law, cases.subspan(begin, out.size()), out);
  });
}

template <double (inverse::Frailty::*method)(double) const>
Array map_hazards(const inverse::Frailty& frailty, const Values& hazard, int threads) {
  return compute_each(hazard.shape, 256, threads,
                      [&](auto i) { return (frailty.*method)(hazard[i]); });
}

}  // namespace

void register_inverse(py::module_ module) {
  Class<GammaMixture, Law>(module, "GammaMixture")
      .def(py::init(&positional<make_mixture<GammaMixture>>))
      .def("draw_logs", positional<log_draws>);
  Class<inverse::TimeChangedLaw, Law>(module, "TimeChangedLaw")
      .def(py::init(&positional<make_time_changed_law>))
      .def("readings", positional<clock_readings>);
  Class<inverse::Frailty>(module, "Frailty")
      .def(py::init(&positional<make_mixture<inverse::Frailty>>))
      .def("averaged_hazard", positional<map_hazards<&inverse::Frailty::averaged_hazard>>)
      .def("log_baseline", positional<map_hazards<&inverse::Frailty::log_baseline>>);

  module.def("random_start", positional<random_start>);
  module.def("mixed_law", positional<mixed_law>);
  module.def("times_of_hazard", positional<times_of_hazard>);
}

}  // namespace firstpassage::bindings
