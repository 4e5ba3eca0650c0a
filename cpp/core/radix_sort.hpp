// A stable sort by whole-number keys, in time linear in the items.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

namespace railcore {

// No key may exceed `largest`. `spare` is workspace.
template <class T, class Key>
void radix_sort(std::vector<T>& items, std::vector<T>& spare, std::uint32_t largest, Key key) {
  constexpr unsigned kBits = 9;  // two passes cover the seconds of three days
  constexpr std::uint32_t kDigits = 1U << kBits;
  spare.resize(items.size());
  for (unsigned shift = 0; (std::uint64_t{largest} >> shift) != 0; shift += kBits) {
    const auto digit = [&](const T& item) { return (key(item) >> shift) % kDigits; };
    std::array<std::uint32_t, kDigits> place{};
    for (const T& item : items) ++place[digit(item)];
    std::exclusive_scan(place.begin(), place.end(), place.begin(), 0U);
    for (const T& item : items) spare[place[digit(item)]++] = item;
    items.swap(spare);
  }
}

}  // namespace railcore
