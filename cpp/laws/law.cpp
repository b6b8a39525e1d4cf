#include "laws/law.hpp"

namespace firstpassage {

void Law::draw(Seed seed, std::uint64_t first, std::span<const Case> cases,
               std::span<double> out) const {
  std::vector<double> uniforms(out.size());
  fill_uniform(seed.derive("inversion"), first, uniforms);
  evaluate(Quantity::ppf, cases, uniforms, out);
}

double Law::at(Quantity quantity, Case which, double x) const {
  double result;
  evaluate(quantity, {&which, 1}, {&x, 1}, {&result, 1});
  return result;
}

void Law::at(Quantity quantity, Case which, std::span<const double> x,
             std::span<double> out) const {
  evaluate(quantity, std::vector<Case>(x.size(), which), x, out);
}

}  // namespace firstpassage
