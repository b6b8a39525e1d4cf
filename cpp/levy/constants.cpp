#include "levy/constants.hpp"

#include "levy/wiener_hopf.hpp"
#include "runtime/parallel.hpp"
#include "runtime/sorting.hpp"

namespace firstpassage::levy {
namespace {

constexpr std::size_t grain = 128;

/// E exp(-s sup X).
double supremum_transform(const Exponent& psi, double q, double s) {
  if (psi.rising_count() == 0) return 1;
  const RealRoots roots(psi, q);
  if (s <= -roots.first().value().real()) return infinity;
  double sum = 0;
  for (const auto& set : roots.sets) sum += wiener_hopf_factor(set, psi.up_poles(), -s).real();
  return sum / double(roots.sets.size());
}

}  // namespace

void fill_constants(const Processes& processes, std::span<double> out, int threads) {
  parallel_for(processes.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    for (Case which = begin; which < end; ++which) {
      const Exponent psi = processes.exponent(which);
      const std::span<double> row = out.subspan(4 * which, 4);
      std::ranges::fill(row, not_a_number);
      row[0] = psi.mean();
      if (psi.mean() >= 0 || psi.rising_count() == 0) continue;
      const Frame bottom = Frame::at_minimum(psi);
      row[1] = RealRoots(psi, 0).first().value().real();
      row[2] = bottom.shift;
      row[3] = -bottom.level;
    }
  });
}

void fill_exponent(const Processes& processes, std::span<const Case> cases,
                   std::span<const Complex> z, std::span<Complex> out, int threads) {
  parallel_for(z.size(), 32 * grain, threads, [&](std::size_t begin, std::size_t end) {
    const auto case_at = [&](std::size_t i) { return cases[begin + i]; };
    for_each_group(end - begin, case_at, [&](std::span<const std::size_t> group) {
      const Exponent psi = processes.exponent(case_at(group.front()));
      const auto [low, high] = psi.moment_range();
      for (const std::size_t i : group) {
        const Complex point = z[begin + i];
        const bool diverges = point.imag() == 0 && (point.real() <= low || point.real() >= high);
        out[begin + i] = diverges ? infinity : psi(point);
      }
    });
  });
}

void fill_wiener_hopf(const Processes& processes, std::span<const Case> cases,
                      std::span<const double> q, std::span<const double> s, std::span<double> out,
                      int threads) {
  parallel_for(q.size(), grain, threads, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Exponent psi = processes.exponent(cases[i]);
      out[2 * i] = supremum_transform(psi, q[i], s[i]);
      out[2 * i + 1] = supremum_transform(psi.mirrored(), q[i], s[i]);
    }
  });
}

}  // namespace firstpassage::levy
