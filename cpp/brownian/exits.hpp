#pragma once

#include "laws/exit.hpp"
#include "runtime/column.hpp"
#include "runtime/dispatch.hpp"

namespace firstpassage::brownian {

/// Parameter sets by column. The drift is normal across paths, with the deviation `drift_sd`.
struct Strips {
  Column drift, drift_sd, sigma, start, lower, upper;
};

/// The exits of Brownian motion from between two fixed barriers.
class StripExits final : public Exits {
 public:
  StripExits(std::size_t size, Strips strips) : Exits(size), strips_(std::move(strips)) {}

  std::size_t grain() const override { return 2048; }
  void try_log_densities(std::span<const Case> cases, std::span<const ExitSide> sides,
                         std::span<const double> times, std::span<double> out) const override;
  void draw(Seed seed, std::uint64_t first, std::span<const Case> cases, std::span<double> times,
            std::span<ExitSide> sides) const override;

 private:
  std::unique_ptr<Exit> make(Case) const override;

  Strips strips_;
};

template <simd::Isa>
struct StripKernels {
  /// Not finite for a time or a start that needs care.
  static void log_densities(const Strips& strips, std::span<const Case> cases,
                            std::span<const ExitSide> sides, std::span<const double> times,
                            std::span<double> out);
  static void draw(const Strips& strips, Seed seed, std::uint64_t first,
                   std::span<const Case> cases, std::span<double> times, std::span<ExitSide> sides);
};

}  // namespace firstpassage::brownian
