// An allocator that puts large arrays on huge pages where the system offers them on request.
// Sweeps over tens of megabytes otherwise spend much of their time translating addresses.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace railcore {

template <class T>
struct HugePageAllocator {
  using value_type = T;

  HugePageAllocator() = default;
  template <class Other>
  explicit HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}
  bool operator==(const HugePageAllocator&) const = default;

  T* allocate(std::size_t count) {
    void* memory = ::operator new(count * sizeof(T), alignment(count));
#ifdef __linux__
    if (is_large(count)) madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }

  void deallocate(T* memory, std::size_t count) {
    ::operator delete(static_cast<void*>(memory), alignment(count));
  }

 private:
  static constexpr std::size_t kHugePage = std::size_t{1} << 21U;

  static bool is_large(std::size_t count) { return count * sizeof(T) >= kHugePage; }
  static std::align_val_t alignment(std::size_t count) {
    return std::align_val_t{is_large(count) ? kHugePage
                                            : std::max(alignof(T), alignof(std::max_align_t))};
  }
};

}  // namespace railcore
