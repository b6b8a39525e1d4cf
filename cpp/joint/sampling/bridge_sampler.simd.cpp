#include "joint/sampling/bridge_sampler.hpp"

#include "brownian/inverse_gaussian.hpp"
#include "joint/sampling/simd_ranks.hpp"
#include "joint/sampling/simd_work_list.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::joint {
namespace {

using namespace simd;

// Positions in the counter. Zero holds the start and the name's own move to the horizon. Piece k
// begins at (k + 1) * piece_spacing: node 0 holds its move and the normal of node 1, and node n the
// normals of its two halves.
constexpr std::uint64_t piece_spacing = std::uint64_t{1} << 36;
constexpr std::uint64_t crossing_time_offset = piece_spacing / 2;

/// One vector of bridges. Each belongs to a name in a scenario, and spans a node of a binary tree
/// over one piece of the clocks: node 1 is the piece, and node n splits into 2n and 2n + 1.
struct Bridges {
  Bits index, node, site;
  Real from, to;  ///< the distances at both ends, in deviations of the move between them
  Real normal;    ///< places the midpoint if the bridge is split, and else decides the crossing
};

/// One vector of names that may exit, as they are led through the pieces.
struct Candidates {
  Bits index, node, site;
  Real distance;
  Real own_move;  ///< what the name's own Brownian motion still has to do until the horizon
  Real push;      ///< what its factors gain along the profile, to have the sums that are given
};

/// Simulates a block of scenarios in three stages, each on a shorter list than the last:
/// `screen` all names over the whole horizon, `enter` each piece with those that come near the
/// barrier, and `split` their bridges level by level.
class BlockSimulator {
 public:
  BlockSimulator(const Bridge& model, std::span<const double> profile, Seed seed, Detail detail)
      : model_(model),
        profile_(profile),
        names_(model.names()),
        detail_(detail),
        own_seed_(seed.derive("bridge name")),
        distant_seed_(seed.derive("bridge distant")),
        panel_(*model.factors, seed.derive("bridge factor")),
        sites_(*model.factors, seed.derive("bridge factor")) {
    // The rough quantile needs a tail below a half, and errs by less than this margin.
    constexpr double log_under_half = -0.7, margin = 1e-3;
    const double log_tolerance = std::log(model.tolerance);
    split_below_ = -log_tolerance / 2;
    leaf_normal_bound_ = log_tolerance > log_under_half
                             ? infinity
                             : margin - rough_normal_quantile(log_tolerance).get(0);
    distant_bits_ = std::min(int(-2 * log_tolerance / std::numbers::ln2), NormalPairs::spare);
    near_below_ = std::max(split_below_, distant_bits_ * std::numbers::ln2 / 2);
  }

  void operator()(std::uint64_t first, std::span<const double> sums, std::span<const double> paces,
                  std::span<double> rows) {
    first_ = first;
    scenarios_ = rows.size() / names_;
    times_ = rows.data();
    drift_scales_.clear(), start_scales_.clear();
    for (const double pace : paces) {
      start_scales_.push_back(1 / drift_scales_.emplace_back(std::sqrt(pace)));
    }
    std::ranges::fill(rows, infinity);
    panel_.draw(first_, scenarios_, model_.clocks.pieces() + 1, piece_spacing);
    if (!profile_.empty()) panel_.impose(profile_, sums, scenarios_);
    // In a large book, even one vector of scenarios would make lists that outgrow the cache.
    for (std::size_t begin = 0; begin < names_; begin += names_in_cache) {
      simulate(begin, std::min(begin + names_in_cache, names_));
    }
  }

 private:
  void simulate(std::size_t first_name, std::size_t end_name) {
    screen(first_name, end_name);
    if (random_starts()) {
      constexpr std::size_t distance = offsetof(Candidates, distance) / sizeof(Real);
      for (const auto step : {exponential_of, gamma_start}) candidates_.transform(distance, step);
    }
    for (piece_ = 0; piece_ < model_.clocks.pieces() && candidates_.size() > 0; ++piece_) {
      level_ = 0;
      enter();
      settle();
      while (open_.size() > 0) {
        ++level_;
        split();
        settle();
      }
    }
  }

  bool random_starts() const { return model_.start.empty(); }
  bool is_paced() const { return !drift_scales_.empty(); }
  std::uint64_t base() const { return (piece_ + 1) * piece_spacing; }

  /// Where a name's time in a scenario is kept.
  FIRSTPASSAGE_INLINE Bits cell_of(Bits index) const {
    return multiply_low_halves(scenario_of(index) - first_, names_) + name_of(index);
  }

  /// Makes the names' own normals and the common parts for a list. Returns the number of sites.
  std::size_t draw(const FactorSites::Draws& draws) {
    own_.draw(own_seed_, draws.count, [=](std::size_t first) {
      return BitsPair{load(draws.index + first), load(draws.node + first) + draws.base};
    });
    return sites_.draw(draws);
  }

  /// The correlated normals of the last `draw`, for the vector that begins at `first`.
  FIRSTPASSAGE_INLINE RealPair normals(Bits index, std::size_t first) const {
    const Real own = gather(model_.factors->own.data(), name_of(index));
    const RealPair common = sites_.common(first);
    return {fma(own, own_.normal(0, first), common[0]), fma(own, own_.normal(1, first), common[1])};
  }

  /// Draws every name's start and end, and lists those that may have crossed in between.
  void screen(std::size_t first_name, std::size_t end_name) {
    const std::size_t pieces = model_.clocks.pieces();
    const Bits distant_mask((std::uint64_t{1} << distant_bits_) - 1);
    candidates_.restart(scenarios_ * (end_name - first_name));
    for (std::size_t name = first_name; name < end_name; ++name) {
      const double variance = model_.total[name], own = model_.factors->own[name];
      if (name % 64 == 0) check_interrupt();
      if (variance == 0) continue;
      const auto loadings = model_.factors->row(name);
      const double own_deviation = own * std::sqrt(variance), trend = model_.drift[name] * variance;
      own_.draw(own_seed_, first_, scenarios_, name);
      for (std::size_t slot = 0; slot < scenarios_; slot += width) {
        const Real own_move = own_deviation * own_.normal(1, slot);
        Real move = own_move + (is_paced() ? trend * load(&drift_scales_[slot]) : Real(trend));
        for (std::size_t piece = 0; piece < pieces; ++piece) {
          const Real deviation = model_.deviation[piece * names_ + name];
          move = fma(deviation, panel_.common(loadings, piece + 1, slot), move);
        }
        // A random start stays a normal for now: few names need the exact transform.
        const Real start =
            random_starts() ? fma(Real(own), own_.normal(0, slot), panel_.common(loadings, 0, slot))
                            : Real(model_.start[name]);
        Real lowest = random_starts() ? gamma_start_floor(start) : start;
        if (is_paced()) lowest *= load(&start_scales_[slot]);

        const Bits slots = count_from(slot), index = counter_index(slots + first_, name);
        const Mask valid = as_mask(slots < Bits(scenarios_));
        const Mask near = (lowest <= 0.0) | (lowest * (lowest + move) < near_below_ * variance);
        const Real push = profile_.empty() ? 0.0 : panel_.common(loadings, pieces + 1, slot);
        candidates_.append({index, 0, slots, start, own_move, push}, valid & near);

        const Bits lottery = own_.spare_bits(slot) & distant_mask;
        const Mask drawn = valid & !near & as_mask(lottery == Bits(0));
        if (any(drawn)) [[unlikely]]
          settle_distant(index, start, move, drawn);
      }
    }
  }

  /// A name that was screened out crosses with a chance below 2^-distant_bits. So many spare bits
  /// have come up zero here, and one more uniform completes the draw.
  [[gnu::noinline]] void settle_distant(Bits index, Real start, Real move, Mask drawn) {
    if (random_starts()) start = gamma_start(exponential_of(start));
    if (is_paced()) start *= gather(start_scales_.data(), scenario_of(index) - first_);
    for_each_lane(drawn, [&](int lane) {
      const std::size_t name = name_of(index.get(lane));
      const double variance = model_.total[name], deviation = std::sqrt(variance);
      const double from = start.get(lane) / deviation, to = from + move.get(lane) / deviation;
      RandomStream random(distant_seed_, index.get(lane));
      if (std::ldexp(random.uniform(), -distant_bits_) >= std::exp(-2 * from * to)) return;
      const double normal = random.normal();
      const double fraction = brownian::draw_bridge_crossing(from, to, normal, random.uniform());
      times_[cell_of(index).get(lane)] = model_.clocks.time_at(name, fraction * variance);
    });
  }

  /// Moves the surviving candidates over the piece, and lists their bridges.
  void enter() {
    check_interrupt();
    site_bound_ = draw(candidates_.draws(scenarios_, base()));
    begin_level(candidates_.size());
    survivors_.restart(candidates_.size());
    const std::size_t row = piece_ * names_;
    candidates_.for_each([&](const Candidates& c, Mask valid, std::size_t first) {
      const Bits name = name_of(c.index);
      const Real own = gather(model_.factors->own.data(), name);
      const Real deviation = gather(&model_.deviation[row], name);
      RealPair common = sites_.common(first);
      if (!profile_.empty()) common[0] = fma(c.push, Real(profile_[piece_ + 1]), common[0]);

      const Real own_move = fma(gather(&model_.share[row], name), c.own_move,
                                own * gather(&model_.scatter[row], name) * own_.normal(0, first));
      Real trend = gather(model_.drift.data(), name) * deviation, from = c.distance;
      if (is_paced()) {
        const Bits slot = scenario_of(c.index) - first_;
        trend *= gather(drift_scales_.data(), slot);
        if (piece_ == 0) from *= gather(start_scales_.data(), slot);
      }
      const Real to = from + fma(deviation, trend + common[0], own_move);

      if (piece_ > 0) valid = valid & (gather(times_, cell_of(c.index)) == infinity);
      const Real scale = 1 / deviation, normal = fma(own, own_.normal(1, first), common[1]);
      classify({c.index, 1, c.site, from * scale, to * scale, normal}, valid & (deviation > 0.0));
      survivors_.append({c.index, 0, c.site, to, c.own_move - own_move, c.push},
                        valid & (to > 0.0));
    });
    std::swap(candidates_, survivors_);
  }

  /// Halves every open bridge.
  void split() {
    std::swap(open_, parents_);
    site_bound_ = 2 * draw(parents_.draws(site_bound_, base()));
    begin_level(2 * parents_.size());
    parents_.for_each([&](const Bridges& b, Mask valid, std::size_t first) {
      const auto [left, right] = normals(b.index, first);
      constexpr double root_two = std::numbers::sqrt2;
      const Real middle = (b.from + b.to + b.normal) * (root_two / 2);
      const Bits node = b.node << 1, site = b.site << 1;
      classify({b.index, node, site, root_two * b.from, middle, left}, valid);
      classify({b.index, node + 1, site + 1, middle, root_two * b.to, right},
               valid & (middle > 0.0));
    });
  }

  void begin_level(std::size_t most_bridges) {
    for (auto* list : {&open_, &leaves_, &crossed_}) list->restart(most_bridges);
    at_bottom_ = level_ == model_.depths[piece_];
  }

  /// Lists a bridge as open or as a leaf, or drops it if it is a leaf that clearly does not cross.
  FIRSTPASSAGE_INLINE void classify(const Bridges& b, Mask valid) {
    const Mask likely = b.from * b.to < split_below_;
    Mask open = valid & likely;
    if (detail_ == Detail::occurrence) open = open & (b.to > 0.0);
    const Mask leaf = valid & (likely | (b.normal < leaf_normal_bound_));
    if (at_bottom_) return leaves_.append(b, leaf);
    open_.append(b, open);
    if (any(leaf & !open)) leaves_.append(b, leaf & !open);
  }

  /// Decides which leaves cross, and when. A name's earliest crossing is its exit.
  void settle() {
    leaves_.for_each([&](const Bridges& b, Mask valid, std::size_t) {
      const Mask crosses = (b.to <= 0.0) | (normal_cdf(b.normal) < exp(-2 * b.from * b.to));
      if (detail_ == Detail::time) return crossed_.append(b, valid & crosses);
      const auto cells = to_array(cell_of(b.index));
      for_each_lane(valid & crosses, [&](int lane) { times_[cells[lane]] = 0; });
    });
    if (crossed_.size() == 0) return;
    draw(crossed_.draws(site_bound_, base() + crossing_time_offset));
    const std::uint64_t leftmost = std::uint64_t{1} << level_;
    crossed_.for_each([&](const Bridges& b, Mask valid, std::size_t first) {
      const auto [normal, other] = normals(b.index, first);
      const auto fractions =
          to_array(brownian::draw_bridge_crossing(b.from, b.to, normal, normal_cdf(other)));
      const auto cells = to_array(cell_of(b.index)), names = to_array(name_of(b.index));
      const auto nodes = to_array(b.node);
      for_each_lane(valid, [&](int lane) {
        const double along = (double(nodes[lane] - leftmost) + fractions[lane]) / double(leftmost);
        double& time = times_[cells[lane]];
        time = std::min(time, model_.clocks.time_within(names[lane], piece_, along));
      });
    });
  }

  const Bridge& model_;
  std::span<const double> profile_;
  std::size_t names_;
  Detail detail_;
  Seed own_seed_, distant_seed_;
  FactorPanel panel_;
  FactorSites sites_;

  // A bridge crosses with probability exp(-2 from to), so these bound from * to.
  double split_below_, near_below_;
  double leaf_normal_bound_;  ///< above it, no bridge that is too unlikely to split can cross
  int distant_bits_;

  std::uint64_t first_ = 0;
  std::size_t scenarios_ = 0, piece_ = 0, site_bound_ = 0;
  int level_ = 0;
  bool at_bottom_ = false;
  double* times_ = nullptr;
  /// By scenario. On a clock u times as fast, a motion is sqrt(u) times one on the usual clock,
  /// with its drift multiplied by sqrt(u) and its start divided by it.
  std::vector<double> drift_scales_, start_scales_;
  NormalPairs own_;
  WorkList<Candidates> candidates_, survivors_;
  WorkList<Bridges> open_, parents_, leaves_, crossed_;
};

}  // namespace

template <Isa>
Bridge::WorkerGiven Bridge::worker_given(std::span<const double> profile, Seed seed,
                                         Detail detail) const {
  return BlockSimulator(*this, profile, seed, detail);
}

template <Isa isa>
Sampler::Worker Bridge::worker(Seed seed, Detail detail) const {
  return [this, seed, fill = worker_given<isa>({}, seed, detail),
          paces = std::vector(draw_paces ? block() : 0, 1.0)](std::uint64_t first,
                                                              std::span<double> rows) mutable {
    if (draw_paces) draw_paces(seed, first, std::span(paces).first(rows.size() / names()));
    fill(first, {}, paces, rows);
  };
}

template Bridge::WorkerGiven Bridge::worker_given<target>(std::span<const double>, Seed,
                                                          Detail) const;
template Sampler::Worker Bridge::worker<target>(Seed, Detail) const;

}  // namespace firstpassage::joint
