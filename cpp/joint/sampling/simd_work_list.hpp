#pragma once

// For *.simd.cpp files only.

#include "joint/sampling/simd_factors.hpp"

namespace firstpassage::simd {
inline namespace FIRSTPASSAGE_TARGET {

/// A list, stored by column, to which the chosen lanes of a vector are appended. A `Record` is a
/// vector, or a struct of them.
template <class Record>
class WorkList {
 public:
  std::size_t size() const { return size_; }

  /// Empties the list and makes room for so many records: the hot loops do not check.
  void restart(std::size_t most) {
    size_ = 0;
    for (auto& column : columns_) make_room(column, most);
  }

  FIRSTPASSAGE_INLINE void append(const Record& record, Mask chosen) {
    const auto fields = std::bit_cast<Fields>(record);
    const std::size_t at = size_;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < fields.size(); ++k) {
      compress(fields[k], chosen).store_unaligned(&columns_[k][at]);
    }
    size_ = at + std::popcount(chosen.mask());
  }

  /// Calls `body(record, valid, first)` for each vector. Spare lanes repeat the last record.
  template <class Body>
  FIRSTPASSAGE_INLINE void for_each(Body body) {
    if (size_ == 0) return;
    for (auto& column : columns_) std::fill_n(&column[size_], width, column[size_ - 1]);
    for (std::size_t first = 0; first < size_; first += width) {
      Fields fields;
#pragma GCC unroll 8
      for (std::size_t k = 0; k < fields.size(); ++k) fields[k] = load(&columns_[k][first]);
      body(std::bit_cast<Record>(fields), as_mask(count_from(first) < Bits(size_)), first);
    }
  }

  /// Replaces each real field of one column by `function` of it.
  void transform(std::size_t column, Real (*function)(Real)) {
    std::uint64_t* const fields = columns_[column].data();
    for_each_vector(size_, [&](Lanes lanes) {
      lanes.store(fields, as_bits(function(as_real(lanes.load(fields)))));
    });
  }

  /// For records that begin with `index`, `node` and `site`.
  FactorSites::Draws draws(std::size_t site_bound, std::uint64_t base) {
    return {size_, columns_[0].data(), columns_[1].data(), columns_[2].data(), site_bound, base};
  }

 private:
  using Fields = std::array<Bits, sizeof(Record) / sizeof(Bits)>;

  std::array<std::vector<std::uint64_t>, std::tuple_size_v<Fields>> columns_;
  std::size_t size_ = 0;
};

}  // namespace FIRSTPASSAGE_TARGET
}  // namespace firstpassage::simd
