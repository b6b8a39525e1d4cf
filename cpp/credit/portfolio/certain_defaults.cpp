#include "credit/portfolio/certain_defaults.hpp"

#include <algorithm>
#include <cmath>

namespace firstpassage::credit {
namespace {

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

class SourceWithCertainDefaults final : public ScenarioSource {
 public:
  SourceWithCertainDefaults(std::unique_ptr<ScenarioSource> source, std::vector<Default> certain)
      : source_(std::move(source)), certain_(std::move(certain)), place_(names(), none) {
    for (std::size_t k = 0; k < certain_.size(); ++k) place_[certain_[k].name] = k;
  }

  std::size_t names() const override { return source_->names(); }
  std::size_t block() const override { return source_->block(); }
  std::size_t strata() const override { return source_->strata(); }
  Worker worker(Seed seed, joint::Detail detail) const override {
    return [this, draw = source_->worker(seed, detail), all = std::vector<Default>()](
               std::uint64_t first, std::size_t count, const Visitor& visit) mutable {
      draw(first, count, [&](const Scenario& drawn) {
        all = certain_;
        for (const Default& event : drawn.defaults) {
          const std::size_t k = place_[event.name];
          if (k == none) all.push_back(event);
          if (k != none) all[k].time = std::min(all[k].time, event.time);
        }
        visit({drawn.number, all, drawn.weight, drawn.stratum});
      });
    };
  }

 private:
  static constexpr std::size_t none = -1;

  std::unique_ptr<ScenarioSource> source_;
  std::vector<Default> certain_;
  std::vector<std::size_t> place_;  ///< of each name in `certain_`
};

std::vector<Default> certain_defaults(const SurvivalCurve& curves, double horizon) {
  std::vector<Default> certain;
  for (Case name = 0; name < curves.size(); ++name) {
    if (const auto knot = certain_default_knot(curves, name, horizon)) {
      certain.push_back({name, instant_after(*knot)});
    }
  }
  return certain;
}

}  // namespace

double instant_after(double knot) {
  constexpr double first_instant = 1e-90;  // ten billion mean lives at a hazard rate of 1e100
  return std::max(std::nextafter(knot, infinity), first_instant);
}

std::optional<double> certain_default_knot(const SurvivalCurve& curves, Case name, double horizon) {
  constexpr double underflow = 746;  // exp of minus this is 0
  const auto knots = curves.inner_knots(name), rates = curves.rates(name);
  const double longest_instant = std::max(instant_after(horizon) - horizon, instant_after(0));
  for (std::size_t k = 0; k < rates.size(); ++k) {
    if (rates[k] * longest_instant <= underflow) continue;
    const double knot = k > 0 ? knots[k - 1] : 0, instant = instant_after(knot);
    if (instant <= horizon && curves.hazard(name, instant) * (instant - knot) > underflow)
      return knot;
  }
  return {};
}

std::unique_ptr<joint::Sampler> with_certain_defaults(std::unique_ptr<joint::Sampler> sampler,
                                                      const SurvivalCurve& curves, double horizon) {
  std::vector<Default> certain = certain_defaults(curves, horizon);
  if (certain.empty()) return sampler;
  return std::make_unique<WithCertainDefaults>(std::move(sampler), std::move(certain));
}

std::unique_ptr<ScenarioSource> with_certain_defaults(std::unique_ptr<ScenarioSource> source,
                                                      const SurvivalCurve& curves, double horizon) {
  std::vector<Default> certain = certain_defaults(curves, horizon);
  if (certain.empty()) return source;
  return std::make_unique<SourceWithCertainDefaults>(std::move(source), std::move(certain));
}

}  // namespace firstpassage::credit
