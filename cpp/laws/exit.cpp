#include "laws/exit.hpp"

#include <map>

#include "laws/exit_law.hpp"
#include "runtime/brief_lock.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage {
namespace {

/// Solvers that are kept for later questions.
constexpr std::size_t most_kept = 256;
/// A thread takes so many distinct parameter sets at once, and at most so many points.
constexpr std::size_t groups_a_grain = 16, largest_grain = 4096;

class ImmediateExit final : public Exit {
 public:
  explicit ImmediateExit(ExitSide side) : side_(side) {}

  LogValue curve(ExitSide side, ExitCurve curve, double) override {
    return {curve == ExitCurve::cdf ? log_probability(side) : -infinity};
  }
  double log_probability(ExitSide side) override { return side == side_ ? 0 : -infinity; }
  double mean(ExitSide) override { return 0; }
  double variance(ExitSide) override { return 0; }
  double log_laplace(ExitSide side, double) override { return log_probability(side); }
  double final_hazard() override { return infinity; }
  double time_scale() override { return 1; }
  std::optional<ExitSide> immediate_side() override { return side_; }
  std::optional<ExitDraw> simulate(RandomStream&) override { return ExitDraw{0, side_}; }

 private:
  ExitSide side_;
};

}  // namespace

LogValue Exit::survival(double t) {
  return curve(ExitSide::lower, ExitCurve::tail, t) + curve(ExitSide::upper, ExitCurve::tail, t);
}

std::unique_ptr<Exit> immediate_exit(ExitSide side) {
  return std::make_unique<ImmediateExit>(side);
}

Exits::Exits(std::size_t size)
    : size_(size), group_count_(size), slots_(std::min(size, most_kept)) {}

void Exits::group_by(const std::function<std::vector<double>(Case)>& parameters) {
  std::map<std::vector<double>, std::size_t> seen;
  groups_.resize(size_);
  for (Case which = 0; which < size_; ++which) {
    if (which % 4096 == 4095) check_interrupt();
    groups_[which] = seen.emplace(parameters(which), seen.size()).first->second;
  }
  group_count_ = seen.size();
}

std::size_t Exits::grain() const {
  // Threads that work on the same group at once each have to solve it.
  return group_count_ <= 1 ? largest_grain
                           : std::min(groups_a_grain * (size_ / group_count_), largest_grain);
}

void Exits::for_each(std::span<const Case> cases, const Visit& visit) const {
  const auto group_at = [&](std::size_t i) {
    return groups_.empty() ? cases[i] : groups_[cases[i]];
  };
  for_each_group(cases.size(), group_at, [&](std::span<const std::size_t> positions) {
    check_interrupt();
    // A solver leaves its slot while it works, so one that an error cut short is never used again.
    const std::size_t group = group_at(positions.front());
    Kept held;
    const auto swap_with_slot = [&] {
      const auto lock = brief_lock(this);
      std::swap(held, slots_[group % slots_.size()]);
    };
    swap_with_slot();
    if (!held.exit || held.group != group) held = {group, make(cases[positions.front()])};
    for (std::size_t k = 0; k < positions.size(); ++k) {
      if (k % 16 == 15) check_interrupt();
      visit(*held.exit, positions[k]);
    }
    swap_with_slot();
  });
}

void Exits::try_log_densities(std::span<const Case>, std::span<const ExitSide>,
                              std::span<const double>, std::span<double> out) const {
  std::ranges::fill(out, not_a_number);
}

void Exits::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                 std::span<double> times, std::span<ExitSide> sides) const {
  const Seed own = seed.derive("exit");
  for_each(cases, [&](Exit& exit, std::size_t i) {
    RandomStream random(own, first + i);
    const ExitDraw drawn = draw_exit(exit, random);
    times[i] = drawn.time;
    sides[i] = drawn.side;
  });
}

}  // namespace firstpassage
