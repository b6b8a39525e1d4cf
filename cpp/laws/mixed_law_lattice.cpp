// The quick way to mix over a start, which serves unless the start or the law from it is rough, or
// the value lies very far out in a tail.

#include <algorithm>

#include "laws/mixed_law.hpp"
#include "laws/start_lattice.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage {

/// The lattices of some cases, and one law with a case for each of their starts.
struct MixedLaw::Lattices {
  struct Entry {
    Region start;
    StartLattice lattice;
    Case first_node;
    double log_mass_at_origin;
  };

  std::vector<Case> cases;  ///< ascending
  std::vector<Entry> entries;
  std::shared_ptr<const Law> passages;

  const Entry& of(Case which) const {
    return entries[std::ranges::lower_bound(cases, which) - cases.begin()];
  }
};

std::shared_ptr<const MixedLaw::Lattices> MixedLaw::make_lattices(std::vector<Case> cases) const {
  const auto made = std::make_shared<Lattices>(Lattices{cases, {}, {}});
  std::vector<Case> members, start_cases, case_starts;
  std::vector<double> starts, barriers, case_barriers;
  for (const Case which : cases) {
    const auto& [member, start_case, barrier, front] = problems_[which];
    const Region start = start_region(which);
    made->entries.push_back({start, {start, barrier, safe_side_}, starts.size(), -infinity});
    std::ranges::copy(made->entries.back().lattice.starts(), std::back_inserter(starts));
    members.resize(starts.size(), member);
    start_cases.resize(starts.size(), start_case);
    barriers.resize(starts.size(), barrier);
    case_starts.push_back(start_case);
    case_barriers.push_back(barrier);
  }
  std::vector<double> log_densities(starts.size()), safe(cases.size(), 1), past(cases.size(), 0);
  start_->evaluate(Quantity::logpdf, start_cases, starts, log_densities);
  if (safe_side_ != 0) {
    start_->evaluate(Quantity::cdf, case_starts, case_barriers, safe_side_ > 0 ? past : safe);
    start_->evaluate(Quantity::sf, case_starts, case_barriers, safe_side_ > 0 ? safe : past);
  }
  for (std::size_t i = 0; i < cases.size(); ++i) {
    Lattices::Entry& entry = made->entries[i];
    entry.lattice.weigh(std::span(log_densities).subspan(entry.first_node), safe[i]);
    entry.log_mass_at_origin = std::log(past[i]);
  }
  // A start that is never used may be out of the process's range, or NaN.
  for (std::size_t k = 0; k < starts.size(); ++k) {
    if (!(log_densities[k] > -infinity)) starts[k] = barriers[k];
  }
  made->passages = passages_(members, starts, barriers);
  return made;
}

std::vector<std::optional<double>> MixedLaw::mix_on_lattice(Quantity quantity,
                                                            std::span<const Case> cases,
                                                            std::span<const double> times) const {
  std::vector<std::optional<double>> logs(cases.size());
  if (cases.empty()) return logs;
  std::vector<Case> distinct(cases.begin(), cases.end());
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  // Quantiles and integrals ask for the same case again and again.
  const auto make = [&] { return make_lattices(distinct); };
  const auto all = distinct.size() > 1 ? make() : lattices_.get(distinct.front(), make);
  std::vector<std::pair<std::size_t, StartLattice::Sum>> sums;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    // A front, or a peak beside the barrier, shows as a landmark. The nodes could step over it.
    const auto& [start, lattice, first_node, log_mass] = all->of(cases[i]);
    const std::vector<double> marks = region(cases[i], start, times[i]).landmarks;
    const auto is_among_nodes = [&](double x) { return lattice.covers(x); };
    if (std::none_of(marks.begin() + start.landmarks.size(), marks.end(), is_among_nodes)) {
      sums.emplace_back(i, lattice);
    }
  }

  // Each round is one level of every sum that is still open.
  for (bool is_open = true; is_open; check_interrupt()) {
    std::vector<Case> nodes;
    std::vector<double> t;
    for (const auto& [i, sum] : sums) {
      for (const std::size_t k : sum.wanted()) nodes.push_back(all->of(cases[i]).first_node + k);
      t.resize(nodes.size(), times[i]);
    }
    std::vector<double> values(nodes.size());
    try {
      all->passages->evaluate(quantity, nodes, t, values);
    } catch (const ConvergenceError&) {
      // It may be a remote start that fails. Only the sums that it spoils are declined.
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        try {
          values[k] = all->passages->at(quantity, nodes[k], t[k]);
        } catch (const ConvergenceError&) {
          values[k] = not_a_number;
        }
      }
    }
    std::span<const double> unread = values;
    for (auto& [i, sum] : sums) {
      const std::size_t count = sum.wanted().size();
      if (count > 0) sum.advance(unread.first(count));
      unread = unread.subspan(count);
    }
    is_open = !nodes.empty();
  }
  for (const auto& [i, sum] : sums) {
    logs[i] = sum.result();
    if (logs[i] && quantity == Quantity::logcdf) {
      logs[i] = add_logs(*logs[i], all->of(cases[i]).log_mass_at_origin);
    }
  }
  return logs;
}

}  // namespace firstpassage
