// For every node and destination: the best way on, and how many passengers are there.
//
// All are whole numbers, and so are the sums over them. A result therefore depends neither on the
// order of the edits that led to it, nor on the instruction set or the number of threads.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/simd.hpp"
#include "journeys/agenda.hpp"
#include "journeys/network.hpp"

namespace railcore::journeys {

inline constexpr std::int32_t kLanes = 16;  // destinations in a block

// A value is the time of arrival plus all penalties and prices on the way. Its low bits hold the
// choice: 0 to alight, or the arc's number plus 1. So the least value also settles ties.
inline constexpr std::int32_t kChoiceBits = 10;
inline constexpr std::int32_t kChoice = (1 << kChoiceBits) - 1;
inline constexpr std::int32_t kUnreachable = 1 << 30;
static_assert(kMostArcs <= kChoice);

struct alignas(64) Lanes {
  std::array<std::int32_t, kLanes> of;
};

class Labels {
 public:
  struct Block {
    Lanes value;
    Lanes flow;
  };

  Labels(std::int32_t nodes, std::int32_t stations)
      : blocks_((stations + kLanes - 1) / kLanes),
        all_(static_cast<std::size_t>(nodes) * blocks_, empty()) {}

  static Block empty() {
    Block block{};
    block.value.of.fill(kUnreachable);
    return block;
  }

  std::int32_t blocks() const { return blocks_; }
  Blocks every_block() const { return blocks_ < 64 ? (Blocks{1} << blocks_) - 1 : ~Blocks{0}; }
  Block* operator[](Node node) { return &all_[static_cast<std::size_t>(node) * blocks_]; }
  const Block* operator[](Node node) const {
    return &all_[static_cast<std::size_t>(node) * blocks_];
  }
  std::int32_t value(Node node, std::int32_t station) const {
    return (*this)[node][station / kLanes].value.of[station % kLanes];
  }

 private:
  std::int32_t blocks_;
  std::vector<Block, HugePageAllocator<Block>> all_;
};

inline Blocks bit_of(std::int32_t block) { return Blocks{1} << (block & 63); }

// The numbers of the blocks that a set of bits stands for.
struct EachBlock {
  Blocks left;
  std::int32_t count;
  std::int32_t block = std::countr_zero(left);

  EachBlock begin() const { return *this; }
  static int end() { return 0; }
  bool operator!=(int /*end*/) const { return left != 0; }
  std::int32_t operator*() const { return block; }
  void operator++() {
    block += 64;
    if (block < count) return;
    left &= left - 1;
    block = std::countr_zero(left);
  }
};

// The arithmetic on `Width` destinations at a time.
template <int Width>
struct Simd {
  using Ints = Vector<std::int32_t, Width>;

  RAILCORE_INLINE static Ints get(const Lanes& lanes, int at) { return load<Width>(&lanes.of[at]); }
  RAILCORE_INLINE static void put(Lanes& lanes, int at, Ints ints) { store(&lanes.of[at], ints); }
  RAILCORE_INLINE static Ints least(Ints one, Ints other) { return one < other ? one : other; }
  RAILCORE_INLINE static Ints seconds(Ints value) { return value >> kChoiceBits; }

  // The value of alighting from this node, for the destinations from `first` on.
  RAILCORE_INLINE static Ints exit(const Network::Event& event, std::int32_t first) {
    static constexpr Lanes kLane{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    const Ints none = Ints{} + kUnreachable;
    if (!event.is_ride()) return none;
    const Ints arrived = Ints{} + (event.ride.exit_cost << kChoiceBits);
    return get(kLane, 0) == event.station - first ? arrived : none;
  }

  RAILCORE_INLINE static Ints through(Ints head, const Network::Step& step, std::int32_t number) {
    return (head & ~kChoice) + ((step.cost << kChoiceBits) + number + 1);
  }

  // Those at the arc's tail who take it.
  RAILCORE_INLINE static Ints taking(const Labels::Block& tail, int at, std::int32_t number) {
    return (get(tail.value, at) & kChoice) == number + 1 ? get(tail.flow, at) : Ints{};
  }

  template <bool Add, int Size = Width>
  RAILCORE_INLINE static std::int32_t fold(Vector<std::int32_t, Size> ints) {
    if constexpr (Size == 2) {
      return Add ? ints[0] + ints[1] : ints[0] | ints[1];
    } else {
      const auto [low, high] = halves<std::int32_t, Size>(ints);
      return fold<Add, Size / 2>(Add ? low + high : low | high);
    }
  }
  RAILCORE_INLINE static std::int32_t sum(Ints ints) { return fold<true>(ints); }
  RAILCORE_INLINE static std::int32_t any(Ints ints) { return fold<false>(ints); }

  // A sum of products, which stays below 2^53 and so is exact.
  struct Products {
    using Doubles = Vector<double, Width / 2>;
    Doubles lanes{};

    RAILCORE_INLINE void add(Ints one, Ints other) {
      const auto [a, b] = halves<std::int32_t, Width>(one);
      const auto [c, d] = halves<std::int32_t, Width>(other);
      lanes +=
          (convert<Doubles>(a) * convert<Doubles>(c)) + (convert<Doubles>(b) * convert<Doubles>(d));
    }
    RAILCORE_INLINE std::int64_t total() const {
      double all = 0;
      for (int lane = 0; lane < Width / 2; ++lane) all += lanes[lane];
      return static_cast<std::int64_t>(all);
    }
  };
};

// Calls kernel.run<Width>() with the widest vectors of the instruction set.
template <class Kernel>
RAILCORE_AVX512 auto run_avx512(Kernel& kernel) {
  return kernel.template run<16>();
}
template <class Kernel>
RAILCORE_AVX2 auto run_avx2(Kernel& kernel) {
  return kernel.template run<8>();
}
template <class Kernel>
auto run_with(InstructionSet instructions, Kernel& kernel) {
  if (instructions == InstructionSet::kAvx512) return run_avx512(kernel);
  if (instructions == InstructionSet::kAvx2) return run_avx2(kernel);
  return kernel.template run<4>();
}

}  // namespace railcore::journeys
