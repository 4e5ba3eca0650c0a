// Vector types, and the choice of instruction set at run time.
//
// A vector kernel is one always-inline template, instantiated inside a thin function per
// instruction set. Kernels add in a fixed order, so every instruction set gives the same bits.
#pragma once

#include <cstdint>
#include <cstring>

#ifdef __x86_64__
#define RAILCORE_AVX2 [[gnu::target("avx2")]]
#define RAILCORE_AVX512 [[gnu::target("avx512f")]]
#else
#define RAILCORE_AVX2
#define RAILCORE_AVX512
#endif
#define RAILCORE_INLINE [[gnu::always_inline]] inline

namespace railcore {

enum class InstructionSet : std::uint8_t { kBaseline, kAvx2, kAvx512 };

inline InstructionSet widest_instruction_set() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return InstructionSet::kAvx512;
  if (__builtin_cpu_supports("avx2")) return InstructionSet::kAvx2;
#endif
  return InstructionSet::kBaseline;
}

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

}  // namespace railcore
