// Checks on what callers pass in. They run in every build and reach Python as ValueError.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>

namespace railcore {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class T>
void require_size(std::span<const T> values, std::size_t size, const std::string& name) {
  if (values.size() == size) return;
  throw std::invalid_argument(name + " has " + std::to_string(values.size()) + " entries, not " +
                              std::to_string(size));
}

template <class T, class Predicate>
void require_each(std::span<const T> values, const std::string& name, const std::string& rule,
                  Predicate holds) {
  // Without a branch, the usual case runs in vector lanes.
  int all = 1;
  for (const T value : values) all &= static_cast<int>(holds(value));
  if (all != 0) return;
  const auto bad = std::ranges::find_if_not(values, holds);
  throw std::invalid_argument(name + "[" + std::to_string(bad - values.begin()) + "] is " +
                              std::to_string(*bad) + "; it must be " + rule);
}

inline void require_indices(std::span<const std::int32_t> values, std::int64_t count,
                            const std::string& name) {
  const auto last = static_cast<std::int32_t>(std::clamp<std::int64_t>(count - 1, -1, INT32_MAX));
  require_each(values, name, "from 0 to " + std::to_string(count - 1), [last](std::int32_t value) {
    return std::min(value, last - std::max(value, 0)) >= 0;
  });
}

// As require_indices, but -1 may stand for none.
inline void require_indices_or_none(std::span<const std::int32_t> values, std::int64_t count,
                                    const std::string& name) {
  require_each(values, name, "from -1 to " + std::to_string(count - 1),
               [count](std::int32_t value) { return value >= -1 && value < count; });
}

inline void require_amounts(std::span<const double> values, const std::string& name) {
  require_each(values, name, "finite and not negative",
               [](double value) { return value >= 0 && std::isfinite(value); });
}

// Offsets cut `total` items into consecutive groups: group g is offsets[g] to offsets[g + 1].
template <class T>
void require_offsets(std::span<const T> offsets, std::size_t total, const std::string& name) {
  if (!offsets.empty() && offsets.front() == 0 && std::ranges::is_sorted(offsets) &&
      static_cast<std::size_t>(offsets.back()) == total) {
    return;
  }
  throw std::invalid_argument(name + " must rise from 0 to " + std::to_string(total));
}

}  // namespace railcore
