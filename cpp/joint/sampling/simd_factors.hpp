#pragma once

// The common part of correlated normals. For *.simd.cpp files only.

#include <utility>
#include <vector>

#include "joint/sampling/factor_model.hpp"
#include "joint/sampling/simd_counters.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// The sum of each loading times its vector of normals.
FIRSTPASSAGE_INLINE Real project(std::span<const double> loadings, const Real* normals) {
  const auto add = [&](Real sum, std::size_t k) { return fma(Real(loadings[k]), normals[k], sum); };
  Real sum = 0.0;
  std::size_t factor = 0;
  if (loadings.size() >= 4) {
    Real sums[4] = {0.0, 0.0, 0.0, 0.0};  // four chains hide the latency
    for (; factor + 4 <= loadings.size(); factor += 4) {
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) sums[k] = add(sums[k], factor + k);
    }
    sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
  for (; factor < loadings.size(); ++factor) sum = add(sum, factor);
  return sum;
}

/// Every factor's normal at a few positions, for a run of scenarios: for work on all names.
class FactorPanel {
 public:
  FactorPanel(const joint::FactorModel& model, Seed seed) : factors_(model.factors), seed_(seed) {}

  /// Row r holds the first normal of position r * spacing.
  void draw(std::uint64_t first, std::size_t scenarios, std::size_t rows, std::uint64_t spacing) {
    rows_ = rows + 1;  // with room for `impose`
    make_room(normals_, at(scenarios + width - 1, 0));
    for (std::size_t slot = 0; slot < scenarios; slot += width) {
      for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t k = 0; k < factors_; ++k) {
          const Bits index = counter_index(count_from(first + slot), k);
          normals_[at(slot, row) + k] = normal_pair(seed_, index, row * spacing)[0];
        }
      }
    }
  }

  /// Moves each factor's normals along the unit vector `profile`, which has an entry for each row,
  /// until their sum along it is as in `sums`, factors x scenarios. One more row holds the moves.
  void impose(std::span<const double> profile, std::span<const double> sums,
              std::size_t scenarios) {
    for_each_vector(scenarios, [&](Lanes lanes) {
      for (std::size_t k = 0; k < factors_; ++k) {
        const auto normal = [&](std::size_t row) -> Real& {
          return normals_[at(lanes.first, row) + k];
        };
        Real push = lanes.load(&sums[k * (sums.size() / factors_)]);
        for (std::size_t row = 0; row < profile.size(); ++row) push -= profile[row] * normal(row);
        for (std::size_t row = 0; row < profile.size(); ++row) {
          normal(row) = fma(push, Real(profile[row]), normal(row));
        }
        normal(profile.size()) = push;
      }
    });
  }

  /// The common part for a name's `loadings`, in the vector of scenarios that begins at `slot`.
  FIRSTPASSAGE_INLINE Real common(std::span<const double> loadings, std::size_t row,
                                  std::size_t slot) const {
    return project(loadings, normals_.data() + at(slot, row));
  }

 private:
  std::size_t at(std::size_t slot, std::size_t row) const {
    return (slot / width * rows_ + row) * factors_;
  }

  std::size_t factors_, rows_ = 0;
  Seed seed_;
  std::vector<Real> normals_;
};

/// The common parts for a list of draws by scattered names. A site is a scenario and a position:
/// all draws at one site share the factors' normals, which are made once.
class FactorSites {
 public:
  struct Draws {
    std::size_t count;
    const std::uint64_t *index, *node;
    std::uint64_t* site;  ///< equal where scenario and node are; renumbered from 0 by `draw`
    std::size_t site_bound;
    std::uint64_t base;  ///< the position is base + node
  };

  FactorSites(const joint::FactorModel& model, Seed seed) : model_(model), seed_(seed) {}

  /// Returns the number of distinct sites.
  std::size_t draw(const Draws& draws) {
    const std::size_t sites = renumber(draws);
    for (auto& part : common_) make_room(part, draws.count);
    if (model_.factors < lane_group) {
      project_by_site(draws, sites);
    } else {
      project_by_factor(draws, sites);
    }
    return sites;
  }

  /// For the vector of draws that begins at `first`.
  FIRSTPASSAGE_INLINE RealPair common(std::size_t first) const {
    return {load(&common_[0][first]), load(&common_[1][first])};
  }

 private:
  /// Sums run in this many lanes whatever the vector width, so all widths round alike.
  static constexpr std::size_t lane_group = 8;

  std::size_t renumber(const Draws draws) {
    make_room(scenario_, draws.count);
    make_room(position_, draws.count);
    make_room(last_user_, draws.site_bound);
    make_room(number_, draws.site_bound);
    std::size_t *const last_user = last_user_.data(), *const number = number_.data();
    std::fill_n(last_user, draws.site_bound, 0);
    for (std::size_t i = 0; i < draws.count; ++i) last_user[draws.site[i]] = i + 1;

    std::size_t sites = 0;
    for (std::size_t site = 0; site < draws.site_bound; ++site) {
      // Without a branch, which could not be predicted: an unused site is overwritten by the next.
      const std::size_t user = last_user[site];
      number[site] = sites;
      last_user[sites] = user;
      sites += user > 0;
    }
    for (std::size_t site = 0; site < sites; ++site) {
      scenario_[site] = scenario_of(draws.index[last_user[site] - 1]);
      position_[site] = draws.base + draws.node[last_user[site] - 1];
    }
    for (std::size_t i = 0; i < draws.count; ++i) draws.site[i] = number[draws.site[i]];
    return sites;
  }

  /// With few factors, a lane is a site.
  void project_by_site(const Draws& draws, std::size_t sites) {
    double *const first = common_[0].data(), *const second = common_[1].data();
    const std::size_t factors = model_.factors;  // with none, the common parts stay zero
    for (std::size_t factor = 0; factor < factors; ++factor) {
      pairs_.draw(seed_, sites, [&](std::size_t site) {
        return BitsPair{counter_index(load(&scenario_[site]), factor), load(&position_[site])};
      });
      const double *const loadings = &model_.loadings[factor], *const normals = pairs_.data();
      for (std::size_t i = 0; i < draws.count; ++i) {
        const double loading = loadings[name_of(draws.index[i]) * factors];
        const double* pair = normals + NormalPairs::offset(draws.site[i]);
        first[i] = loading * pair[0] + (factor > 0 ? first[i] : 0);
        second[i] = loading * pair[width] + (factor > 0 ? second[i] : 0);
      }
    }
  }

  /// With many, a lane is a factor. Draws go site by site, so one site's normals are held at once.
  void project_by_factor(const Draws& draws, std::size_t sites) {
    constexpr std::size_t none = -1;
    make_room(number_, draws.count);
    auto &head = last_user_, &next = number_;
    std::fill_n(head.begin(), sites, none);
    for (std::size_t i = 0; i < draws.count; ++i) next[i] = std::exchange(head[draws.site[i]], i);

    for (auto& half : normals_) make_room(half, model_.factors);
    for (std::size_t site = 0; site < sites; ++site) {
      std::size_t ready = 0;
      for (std::size_t i = head[site]; i != none; i = next[i]) {
        const auto loadings = model_.row(name_of(draws.index[i]));
        for (; ready < loadings.size(); ready += width) {
          const Bits index = counter_index(scenario_[site], count_from(ready));
          const RealPair pair = random_normals(seed_, index, position_[site]);
          for (const int half : {0, 1}) pair[half].store_unaligned(&normals_[half][ready]);
        }
        for (const int half : {0, 1}) common_[half][i] = dot(loadings, normals_[half].data());
      }
    }
  }

  FIRSTPASSAGE_INLINE static double dot(std::span<const double> a, const double* b) {
    std::array<Real, lane_group / width> sums;
    sums.fill(0.0);
    std::size_t i = 0;
    for (; i + lane_group <= a.size(); i += lane_group) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < sums.size(); ++k) {
        sums[k] = fma(load(&a[i + k * width]), load(b + i + k * width), sums[k]);
      }
    }
    const auto s = std::bit_cast<std::array<double, lane_group>>(sums);
    double sum = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
    for (; i < a.size(); ++i) sum += a[i] * b[i];
    return sum;
  }

  const joint::FactorModel& model_;
  Seed seed_;
  NormalPairs pairs_;
  std::vector<std::size_t> last_user_, number_;
  std::vector<std::uint64_t> scenario_, position_;
  std::array<std::vector<double>, 2> normals_, common_;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
