#include "credit/exact/recursion.hpp"

#include "math/simd_normal.hpp"
#include "runtime/parallel.hpp"

namespace firstpassage::credit::exact {
namespace {

using namespace simd;
using Name = LatticeSum::Name;

/// Products of small probabilities underflow all the time, and subnormals are slow on x86.
class FlushToZero {
#if defined(__SSE2__)
 public:
  FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
  ~FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(before_); }

 private:
  unsigned before_ = _MM_GET_FLUSH_ZERO_MODE();
#endif
};

/// An atom, with a lane for each value of the factor.
struct Term {
  Real probability, mark;
  std::ptrdiff_t shift;
};

/// Calls `body` with a copy of the terms that fits in registers, if they are few.
template <class Body>
FIRSTPASSAGE_INLINE auto with_terms(std::span<const Term> terms, Body body) {
  if (terms.size() == 2) return body(std::array{terms[0], terms[1]});
  if (terms.size() == 3) return body(std::array{terms[0], terms[1], terms[2]});
  return body(terms);
}

/// The sum of `weight` times the value at each term's shift, in the given direction.
template <Real Term::* weight, int direction, class Terms>
FIRSTPASSAGE_INLINE Real combine(const Terms& terms, const Real* at) {
  Real sum = terms[0].*weight * at[direction * terms[0].shift];
  for (std::size_t k = 1; k < terms.size(); ++k) {
    sum = fma(terms[k].*weight, at[direction * terms[k].shift], sum);
  }
  return sum;
}

/// Where the law of a partial sum is not negligible, and its mass from the cap on.
struct Support {
  std::ptrdiff_t begin, end;
  Real beyond;
};

/// Laws of partial sums, kept for the backward pass.
class Stack {
 public:
  std::size_t size() const { return supports_.size(); }
  std::size_t values() const { return used_; }

  void push(const Support& support, const Real* law) {
    const std::size_t count = support.end - support.begin;
    if (used_ + count > values_.size()) values_.resize(2 * (used_ + count));
    std::copy_n(law + support.begin, count, values_.data() + used_);
    used_ += count;
    supports_.push_back(support);
  }

  /// The values begin at the support's `begin`, and last until the next `push`.
  std::pair<Support, const Real*> pop() {
    const Support support = supports_.back();
    supports_.pop_back();
    used_ -= support.end - support.begin;
    return {support, values_.data() + used_};
  }

  void clear() { supports_.clear(), used_ = 0; }

 private:
  std::vector<Support> supports_;
  std::vector<Real> values_;
  std::size_t used_ = 0;
};

class Recursion {
 public:
  Recursion(const LatticeSum& sum, const Question& question)
      : sum_(sum),
        names_(sum.names()),
        question_(question),
        size_(std::ptrdiff_t(sum.size())),
        margin_(std::ptrdiff_t(names_.back().longest_shift)),
        floor_(question.negligible * trimmed_share),
        terms_(sum.atoms().size()),
        storage_(margin_ + size_, Real(0.0)),
        law_(storage_.data() + margin_),
        payoff_means_(question.payoffs.size()) {}

  Means operator()(std::span<const double> factors, std::span<const double> weights) {
    Means means{std::vector<double>(size_ + 1),
                std::vector<double>(names_.size() * question_.payoffs.size())};
    for_each_vector(factors.size(), [&](Lanes lanes) {
      const Real weight = select(lanes.in_range(), lanes.load(weights.data()), Real(0.));
      set_terms(lanes.load(factors.data()), weight);
      const Real one = 1.0;
      restore({0, 1, 0.0}, &one);
      forward();
      for (auto x = support_.begin; x < support_.end; ++x) {
        means.law[x] += reduce_add(weight * law_[x]);
      }
      means.law.back() += reduce_add(weight * support_.beyond);
      if (!question_.payoffs.empty()) backward(means.by_name);
    });
    return means;
  }

 private:
  static constexpr double trimmed_share = 1e-3;  // of what is negligible, for each of many points
  static constexpr std::size_t stack_values = (32 << 20) / sizeof(Real);
  static constexpr std::size_t names_between_checks = 256;

  /// The chances of default by some time and after it, and the density of the factor given a
  /// default at that time over its plain density.
  struct Split {
    Real before, after, tilt;
  };

  FIRSTPASSAGE_INLINE Split split_at(const Threshold& threshold, Real factor) const {
    constexpr double sheer = 1e100;  // the slope of a name with no noise of its own
    const auto [level, loading, own] = threshold;
    const double slope = own > 0 ? 1 / own : sheer;
    const Real x = slope * fnma(Real(loading), factor, Real(level));
    const Real density = exp(-0.5 * x * x), tail = inv_sqrt_two_pi * density * mills_ratio(abs(x));
    const Real tilt =
        question_.speeds.empty() ? Real(0.0) : slope * exp(0.5 * (level - x) * (level + x));
    return {select(x < 0.0, tail, 1 - tail), select(x < 0.0, 1 - tail, tail), tilt};
  }

  void set_terms(Real factor, Real weight) {
    const bool has_speeds = !question_.speeds.empty();
    const Threshold* known = nullptr;
    Split split{};
    for (const Name& name : names_) {
      if (rows_.size() < name.rows) rows_.resize(name.rows);
      Split last{0.0, 1.0, 0.0};
      Real last_speed = 0.0;
      for (std::size_t k = 0; k + 1 < name.rows; ++k) {
        const Threshold& threshold = question_.thresholds[name.first_row + k];
        if (!known || *known != threshold) split = split_at(threshold, factor), known = &threshold;
        const Real speed = has_speeds ? question_.speeds[name.first_row + k] * split.tilt : 0.0;
        const Real between =
            select(split.before < 0.5, split.before - last.before, last.after - split.after);
        rows_[k] = {max(between, Real(0.0)), speed - last_speed};
        last = split, last_speed = speed;
      }
      rows_[name.rows - 1] = {last.after, -last_speed};

      Term* term = &terms_[name.first_atom];
      for (const auto& [shift, row, share, amount] :
           sum_.atoms().subspan(name.first_atom, name.atoms)) {
        const auto& [probability, speed] = rows_[row - name.first_row];
        const Real mark = has_speeds ? speed : probability * amount;
        *term++ = {share * probability, share * weight * mark, std::ptrdiff_t(shift)};
      }
    }
  }

  std::span<const Term> terms_of(const Name& name) const {
    return std::span(terms_).subspan(name.first_atom, name.atoms);
  }

  void restore(const Support& support, const Real* values) {
    std::fill(law_ + support_.begin, law_ + support_.end, Real(0.0));
    support_ = support;
    std::copy_n(values, support.end - support.begin, law_ + support.begin);
  }

  void add(const Name& name) {
    auto [begin, end, beyond] = support_;
    if (begin == end) return;
    Real* const law = law_;
    for (const Term& term : terms_of(name)) {
      for (auto x = std::max(size_ - term.shift, begin); x < end; ++x) {
        beyond = fma(term.probability, law[x], beyond);
      }
    }
    end = std::min(end + std::ptrdiff_t(name.longest_shift), size_);
    with_terms(terms_of(name), [=](const auto terms) {
      for (auto x = end; x-- > begin;) law[x] = combine<&Term::probability, -1>(terms, law + x);
    });
    while (end > begin && all(law[end - 1] < floor_)) law[--end] = 0.0;
    while (end > begin && all(law[begin] < floor_)) law[begin++] = 0.0;
    support_ = {begin, end, beyond};
  }

  /// For a backward pass, the laws before each name are kept. When they outgrow their memory, only
  /// the first of them stays, and the others are computed again in their turn.
  void forward() {
    const bool keeps = !question_.payoffs.empty();
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (i % names_between_checks == 0) check_interrupt();
      if (keeps && (i == 0 || recent_.values() > stack_values)) {
        recent_.clear();
        block_starts_.push_back(i);
        block_laws_.push(support_, law_);
      }
      if (keeps) recent_.push(support_, law_);
      add(names_[i]);
    }
  }

  void backward(std::span<double> by_name) {
    const std::size_t payoffs = question_.payoffs.size();
    for (std::size_t m = 0; m < payoffs; ++m) {
      const Payoff& payoff = question_.payoffs[m];
      payoff_means_[m].assign(payoff.begin(), payoff.end());
      payoff_means_[m].resize(payoff.size() + margin_, Real(payoff.back()));
    }
    for (std::size_t i = names_.size(); !block_starts_.empty(); block_starts_.pop_back()) {
      const auto [first_support, first_law] = block_laws_.pop();
      if (recent_.size() == 0) {
        restore(first_support, first_law);
        for (std::size_t k = block_starts_.back(); k < i; ++k) {
          recent_.push(support_, law_);
          add(names_[k]);
        }
      }
      while (recent_.size() > 0) {
        if (--i % names_between_checks == 0) check_interrupt();
        const auto [support, law] = recent_.pop();
        for (std::size_t m = 0; m < payoffs; ++m) {
          by_name[names_[i].number * payoffs + m] += take_back(names_[i], support, law, m);
        }
      }
    }
  }

  /// Takes payoff m back over a name. Returns its means given each atom, summed by their marks.
  FIRSTPASSAGE_INLINE double take_back(const Name& name, const Support& support, const Real* law,
                                       std::size_t m) {
    const Payoff& payoff = question_.payoffs[m];
    Real* const mean = payoff_means_[m].data();
    // An earlier name is also given the atoms that it is too unlikely to have in the support.
    const auto flat = std::ssize(payoff) - 1, slack = std::ptrdiff_t(name.longest_shift);
    const auto begin = support.begin, end = std::min(support.end, flat);
    const auto first = std::max<std::ptrdiff_t>(begin - slack, 0);
    const auto last = std::min(support.end + slack, flat);
    Real total = with_terms(terms_of(name), [=](const auto terms) {
      Real sum = 0.0;
      for (auto x = first; x < last; ++x) {
        if (x >= begin && x < end) {
          sum = fma(law[x - begin], combine<&Term::mark, 1>(terms, mean + x), sum);
        }
        mean[x] = combine<&Term::probability, 1>(terms, mean + x);
      }
      return sum;
    });
    // Speeds sum to 0 over the atoms, so for them a flat payoff adds nothing.
    if (question_.speeds.empty()) {
      for (const Term& term : terms_of(name)) total += term.mark * support.beyond * payoff.back();
    }
    return reduce_add(total);
  }

  const LatticeSum& sum_;
  std::span<const Name> names_;
  const Question& question_;
  std::ptrdiff_t size_, margin_;
  double floor_;

  std::vector<Term> terms_;
  std::vector<std::pair<Real, Real>> rows_;  ///< one name's outcomes: probability and speed
  std::vector<Real> storage_;
  Real* law_;  ///< 0 outside the support, and for `margin_` points before the first
  Support support_{0, 0, 0.0};

  std::vector<std::vector<Real>> payoff_means_;
  Stack recent_, block_laws_;
  std::vector<std::size_t> block_starts_;
};

}  // namespace

template <Isa isa>
Means RecursionKernels<isa>::run(const LatticeSum& sum, const Question& question,
                                 std::span<const double> factors, std::span<const double> weights) {
  [[maybe_unused]] const FlushToZero flush;
  return Recursion(sum, question)(factors, weights);
}

template struct RecursionKernels<target>;

}  // namespace firstpassage::credit::exact
