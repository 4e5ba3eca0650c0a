// A set of small numbers that hands them back in rising order.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

namespace railcore {

class BitSet {
 public:
  static constexpr std::int32_t kWordBits = 64;

  explicit BitSet(std::int32_t size) : words_((size / kWordBits) + 1, 0) {}

  void insert(std::int32_t number) {
    const auto bit = static_cast<std::uint32_t>(number);
    words_[bit / kWordBits] |= std::uint64_t{1} << (bit % kWordBits);
  }

  // Empties the set into `visit`, which may insert higher numbers as it goes.
  template <class Visit>
  void drain(Visit visit) {
    std::int32_t first = 0;
    for (std::uint64_t& word : words_) {
      while (word != 0) {
        const std::int32_t number = first + std::countr_zero(word);
        word &= word - 1;
        visit(number);
      }
      first += kWordBits;
    }
  }

 private:
  std::vector<std::uint64_t> words_;
};

}  // namespace railcore
