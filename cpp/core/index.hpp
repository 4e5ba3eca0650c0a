// Typed indices: each kind of thing is numbered by its own enum, so that kinds cannot be mixed up.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "core/huge_pages.hpp"

namespace railcore {

template <class T>
concept Index = std::is_enum_v<T> && std::is_same_v<std::underlying_type_t<T>, std::int32_t>;

template <Index I>
constexpr std::int32_t raw(I index) {
  return static_cast<std::int32_t>(index);
}

template <Index I>
inline constexpr I kNone = I{-1};

// The indices from `first` up to but not including `last`.
template <Index I>
struct Range {
  struct Iterator {
    std::int32_t at;
    I operator*() const { return I{at}; }
    void operator++() { ++at; }
    bool operator==(const Iterator&) const = default;
  };

  std::int32_t first = 0;
  std::int32_t last = 0;

  Iterator begin() const { return {first}; }
  Iterator end() const { return {last}; }
  std::int32_t size() const { return last - first; }
  bool empty() const { return first == last; }
};

// One value for each index of a kind.
template <Index I, class T>
class Table {
 public:
  Table() = default;
  explicit Table(std::int32_t size, const T& value = T{})
      : values_(static_cast<std::size_t>(size), value) {}

  T& operator[](I index) { return values_[static_cast<std::size_t>(index)]; }
  const T& operator[](I index) const { return values_[static_cast<std::size_t>(index)]; }

  std::int32_t size() const { return static_cast<std::int32_t>(values_.size()); }
  Range<I> indices() const { return {0, size()}; }
  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }

  void fill(const T& value) { std::ranges::fill(values_, value); }
  void clear() { values_.clear(); }
  void reserve(std::int32_t size) { values_.reserve(static_cast<std::size_t>(size)); }
  void pop() { values_.pop_back(); }
  I append(const T& value) {
    values_.push_back(value);
    return I{size() - 1};
  }

 private:
  std::vector<T, HugePageAllocator<T>> values_;
};

}  // namespace railcore
