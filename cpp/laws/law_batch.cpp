#include "laws/law_batch.hpp"

#include "runtime/parallel.hpp"

namespace firstpassage {

void evaluate(const Law& law, Quantity quantity, const Strided<Case>& cases,
              const Strided<double>& x, std::span<double> out, int threads) {
  parallel_for_with_state(out.size(), law.grain(), threads, [&] {
    return [&, case_buffer = std::vector<Case>(), x_buffer = std::vector<double>()](
               std::size_t begin, std::size_t end) mutable {
      law.evaluate(quantity, cases.read(begin, end, case_buffer), x.read(begin, end, x_buffer),
                   out.subspan(begin, end - begin));
    };
  });
}

void draw(const Law& law, Seed seed, std::uint64_t first, const Strided<Case>& cases,
          std::span<double> out, int threads) {
  parallel_for_with_state(out.size(), law.grain(), threads, [&] {
    return [&, buffer = std::vector<Case>()](std::size_t begin, std::size_t end) mutable {
      law.draw(seed, first + begin, cases.read(begin, end, buffer),
               out.subspan(begin, end - begin));
    };
  });
}

}  // namespace firstpassage
