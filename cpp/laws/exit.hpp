#pragma once

// The time and the side at which a process first leaves the space between two barriers. A process
// supplies an `Exit` for each parameter set, and exit_law.hpp makes the laws out of it.

#include <array>
#include <functional>
#include <memory>
#include <optional>

#include "laws/law.hpp"
#include "math/log_value.hpp"

namespace firstpassage {

enum class ExitSide : std::uint8_t { lower, upper };

inline constexpr std::array both_sides{ExitSide::lower, ExitSide::upper};

/// The tail is the probability of leaving by a side later than t.
enum class ExitCurve { density, cdf, tail };

struct ExitDraw {
  double time;
  ExitSide side;
};

/// One parameter set. It may remember its work, so it belongs to one thread at a time, but no
/// answer may depend on earlier questions. A side without a barrier has probability zero.
class Exit {
 public:
  virtual ~Exit() = default;

  /// For 0 < t < inf.
  virtual LogValue curve(ExitSide, ExitCurve, double t) = 0;
  /// By default the sum of the two tails, which is right if the exit is certain.
  virtual LogValue survival(double t);

  virtual double log_probability(ExitSide) = 0;
  virtual double probability_of_staying() { return 0; }
  /// Both given an exit by this side.
  virtual double mean(ExitSide) = 0;
  virtual double variance(ExitSide) = 0;
  /// log E[exp(-s T); this side], for finite s other than zero.
  virtual double log_laplace(ExitSide, double s) = 0;

  /// The rate at which the tails decay in the end.
  virtual double final_hazard() = 0;
  /// A time at which to begin the search for a quantile.
  virtual double time_scale() = 0;
  virtual double initial_density(ExitSide) { return 0; }
  /// The side at or past which the process starts, if there is one.
  virtual std::optional<ExitSide> immediate_side() { return {}; }
  /// When the barriers meet.
  virtual double end() { return infinity; }
  virtual std::vector<double> breakpoints() { return {}; }

  /// Whether the law comes from stepping through time. Late times then cost more than early ones,
  /// and a density that is lost in rounding is negligible beside those before it.
  virtual bool is_solved_forwards() { return false; }
  /// For such a law: t, or an earlier time by which the log survival has fallen below `floor`.
  virtual double time_short_of(double t, double /*floor*/) { return t; }
  /// And log E[(T - centre)^power exp(-s T); T finite] over both sides at once, which need not
  /// follow a rare side to the end.
  virtual std::optional<double> log_mean_of_both(int /*power*/, double /*centre*/, double /*s*/) {
    return {};
  }

  /// An exact draw, if there is a quicker way to one than inverting the cdf.
  virtual std::optional<ExitDraw> simulate(RandomStream&) { return {}; }
};

/// The exit from a start at or past a barrier.
std::unique_ptr<Exit> immediate_exit(ExitSide side);

/// Many parameter sets. Safe to share.
class Exits {
 public:
  explicit Exits(std::size_t size);
  virtual ~Exits() = default;

  std::size_t size() const { return size_; }
  /// See `Law::grain`.
  virtual std::size_t grain() const;

  /// Calls visit(the exit of cases[i], i) for each i, one parameter set after another. Recent
  /// solvers are kept for reuse.
  using Visit = std::function<void(Exit&, std::size_t i)>;
  void for_each(std::span<const Case> cases, const Visit& visit) const;

  /// A quick way to many log densities, if there is one. Whatever it leaves not finite is asked of
  /// the `Exit`.
  virtual void try_log_densities(std::span<const Case> cases, std::span<const ExitSide> sides,
                                 std::span<const double> times, std::span<double> out) const;

  /// Draws number first, first + 1, ..., one for each of `cases`.
  virtual void draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
                    std::span<double> times, std::span<ExitSide> sides) const;

 protected:
  virtual std::unique_ptr<Exit> make(Case) const = 0;

  /// Lets cases with the same parameters share a solver, as the trials of one condition do.
  void group_by(const std::function<std::vector<double>(Case)>& parameters);

 private:
  struct Kept {
    std::size_t group = 0;
    std::unique_ptr<Exit> exit;
  };

  std::size_t size_, group_count_;
  std::vector<std::size_t> groups_;  ///< of each case; empty if each is its own
  // Group k rests in slot k modulo their number, which bounds the memory of a large batch.
  mutable std::vector<Kept> slots_;
};

}  // namespace firstpassage
