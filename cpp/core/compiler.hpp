// Hints to the compiler and the processor, for which standard C++ has no words.
#pragma once

// clang-cl defines only the second of these.
#if !defined(__GNUC__) && !defined(__clang__)
#error "railcore's kernels need GCC or Clang. With Visual Studio, choose clang-cl."
#endif

#define RAILCORE_INLINE [[gnu::always_inline]] inline

namespace railcore {

// A function that only prefetches must be RAILCORE_INLINE too, or GCC drops the calls to it.
RAILCORE_INLINE void prefetch_to_read(const void* address) { __builtin_prefetch(address); }
RAILCORE_INLINE void prefetch_to_write(const void* address) { __builtin_prefetch(address, 1); }
// Stops short of the first-level cache, so as not to push out what is needed sooner.
RAILCORE_INLINE void prefetch_for_later(const void* address) { __builtin_prefetch(address, 0, 2); }

}  // namespace railcore
