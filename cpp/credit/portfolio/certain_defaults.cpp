#include "credit/portfolio/certain_defaults.hpp"

#include <algorithm>
#include <cmath>

#include "credit/portfolio/scenario_scan.hpp"

namespace firstpassage::credit {
namespace {

/// A curve's probability at the knot leaves the drop out, so the default must come later than that:
/// a position that matures on the knot is repaid.
double instant_after(double knot) {
  constexpr double first_instant = 1e-90;  // ten billion mean lives at a hazard rate of 1e100
  return std::max(std::nextafter(knot, infinity), first_instant);
}

class WithCertainDefaults final : public joint::Sampler {
 public:
  WithCertainDefaults(std::unique_ptr<Sampler> sampler, std::vector<Default> certain)
      : sampler_(std::move(sampler)), certain_(std::move(certain)) {}

  std::size_t names() const override { return sampler_->names(); }
  std::size_t block() const override { return sampler_->block(); }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return
        [this, fill = sampler_->worker(seed, detail)](std::uint64_t first, std::span<double> rows) {
          fill(first, rows);
          for (std::size_t row = 0; row < rows.size(); row += names()) {
            for (const auto [name, time] : certain_)
              rows[row + name] = std::min(rows[row + name], time);
          }
        };
  }

 private:
  std::unique_ptr<Sampler> sampler_;
  std::vector<Default> certain_;
};

}  // namespace

std::optional<double> certain_default_knot(const SurvivalCurve& curves, Case name, double horizon) {
  const auto drops_after = [&](double knot) {
    constexpr double underflow = 746;  // exp of minus this is 0
    const double instant = instant_after(knot);
    return instant <= horizon && curves.hazard(name, instant) * (instant - knot) > underflow;
  };
  if (drops_after(0)) return 0;
  for (const double knot : curves.breakpoints(name)) {
    if (drops_after(knot)) return knot;
  }
  return {};
}

std::unique_ptr<joint::Sampler> with_certain_defaults(std::unique_ptr<joint::Sampler> sampler,
                                                      const SurvivalCurve& curves, double horizon) {
  std::vector<Default> certain;
  for (Case name = 0; name < curves.size(); ++name) {
    if (const auto knot = certain_default_knot(curves, name, horizon)) {
      certain.push_back({name, instant_after(*knot)});
    }
  }
  if (certain.empty()) return sampler;
  return std::make_unique<WithCertainDefaults>(std::move(sampler), std::move(certain));
}

}  // namespace firstpassage::credit
