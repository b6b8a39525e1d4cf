#include "brownian/paths.hpp"

#include <vector>

#include "runtime/parallel.hpp"

namespace firstpassage::brownian {

void sample_paths(std::span<const double> drift, std::span<const double> sigma,
                  std::span<const double> start, std::span<const double> times, Seed seed,
                  std::span<double> out, int threads) {
  const std::size_t steps = times.size();
  std::vector<double> spreads(steps);
  for (std::size_t k = 0; k < steps; ++k) spreads[k] = std::sqrt(times[k] - (k ? times[k - 1] : 0));

  parallel_for(start.size(), 1 + 8192 / steps, threads, [&](std::size_t begin, std::size_t end) {
    fill_normal(seed.derive("brownian paths"), begin * steps,
                out.subspan(begin * steps, (end - begin) * steps));
    for (std::size_t path = begin; path < end; ++path) {
      const std::span<double> row = out.subspan(path * steps, steps);
      double wiener = 0;
      for (std::size_t k = 0; k < steps; ++k) {
        wiener += spreads[k] * row[k];
        row[k] = start[path] + drift[path] * times[k] + sigma[path] * wiener;
      }
    }
  });
}

}  // namespace firstpassage::brownian
