// Vector types, in the extension that GCC and Clang share.
//
// A vector kernel is one always-inline template, instantiated inside a thin function per
// instruction set. Kernels add in a fixed order, so every instruction set gives the same bits.
#pragma once

#include <cstring>

#include "core/compiler.hpp"
#include "core/instruction_set.hpp"

namespace railcore {

template <class T, int Width>
struct VectorOf {
  using Type [[gnu::vector_size(Width * sizeof(T))]] = T;
};

template <class T, int Width>
using Vector = typename VectorOf<T, Width>::Type;

template <int Width, class T>
RAILCORE_INLINE Vector<T, Width> load(const T* from) {
  Vector<T, Width> values;
  std::memcpy(&values, from, sizeof values);
  return values;
}

template <class T, class V>
RAILCORE_INLINE void store(T* to, const V& values) {
  std::memcpy(to, &values, sizeof values);
}

// Casts each lane.
template <class To, class From>
RAILCORE_INLINE To convert(const From& values) {
  return __builtin_convertvector(values, To);
}

template <class T, int Width>
struct Halves {
  Vector<T, Width / 2> low;
  Vector<T, Width / 2> high;
};

template <class T, int Width>
RAILCORE_INLINE Halves<T, Width> halves(Vector<T, Width> all) {
  if constexpr (Width == 16) {
    return {__builtin_shufflevector(all, all, 0, 1, 2, 3, 4, 5, 6, 7),
            __builtin_shufflevector(all, all, 8, 9, 10, 11, 12, 13, 14, 15)};
  } else if constexpr (Width == 8) {
    return {__builtin_shufflevector(all, all, 0, 1, 2, 3),
            __builtin_shufflevector(all, all, 4, 5, 6, 7)};
  } else {
    return {__builtin_shufflevector(all, all, 0, 1), __builtin_shufflevector(all, all, 2, 3)};
  }
}

}  // namespace railcore
