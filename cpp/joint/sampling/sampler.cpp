#include "joint/sampling/sampler.hpp"

#include "runtime/parallel.hpp"

namespace firstpassage::joint {

void sample_times(const Sampler& sampler, Seed seed, std::uint64_t first, std::span<double> rows,
                  int threads) {
  const std::size_t names = sampler.names;
  parallel_for_with_state(rows.size() / names, sampler.block, threads, [&] {
    return [&, fill = sampler.worker(seed, Detail::time)](std::size_t begin, std::size_t end) {
      fill(first + begin, rows.subspan(begin * names, (end - begin) * names));
    };
  });
}

}  // namespace firstpassage::joint
