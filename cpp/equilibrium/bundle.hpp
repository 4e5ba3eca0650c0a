// The bushes of eight destinations on an acyclic network, side by side in vector lanes.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "equilibrium/bush.hpp"
#include "equilibrium/demand.hpp"

namespace railcore::equilibrium {

// One bit for each lane.
using LaneSet = std::uint8_t;
inline constexpr LaneSet kAllLanes = 0xFF;

constexpr LaneSet only_lane(int lane) { return static_cast<LaneSet>(1U << lane); }
constexpr bool has_lane(unsigned lanes, int lane) { return ((lanes >> lane) & 1U) != 0; }

// Tables of sets have this many empty ones after the last arc, so that they can be read by words.
inline constexpr std::int32_t kSparePlaces = 64;

inline Table<Arc, LaneSet> empty_lane_sets(const Graph& graph) {
  return Table<Arc, LaneSet>(graph.arc_count() + kSparePlaces, 0);
}

// Eight consecutive sets as one word, with the first in the lowest byte.
inline std::uint64_t eight_at(const LaneSet* sets) {
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t word = 0;
  std::memcpy(&word, sets, sizeof word);
  return word;
}

inline constexpr std::uint64_t kEightFirstLanes = 0x0101'0101'0101'0101;

// One bit for each of the 64 arcs from `first` on that is before `last` and whose byte is not zero.
// eight(arc) gives the bytes of eight arcs. Going by these bits costs one mispredicted branch,
// where testing each arc would cost many.
template <class Eight>
std::uint64_t marked_arcs(std::int32_t first, std::int32_t last, Eight eight) {
  constexpr std::uint64_t kLowBits = 0x7F7F'7F7F'7F7F'7F7F;
  constexpr std::uint64_t kGather = 0x0002'0408'1020'4081;  // each byte's top bit to the top byte
  std::uint64_t bits = 0;
  for (int at = 0; at < 64; at += 8) {
    const std::uint64_t word = eight(first + at);
    const std::uint64_t top_bits = (((word & kLowBits) + kLowBits) | word) & ~kLowBits;
    bits |= ((top_bits * kGather) >> 56U) << at;
  }
  return last - first < 64 ? bits & ((std::uint64_t{1} << (last - first)) - 1) : bits;
}

struct alignas(64) Lanes {
  std::array<double, kBundleSize> of;
};

struct LaneFork {
  Node node;
  std::int32_t lane;
  std::int32_t number;  // among the lane's forks
};

// Forks are rare, so a byte for each arc holds nearly all of the eight bushes.
struct BushBundle {
  // The lanes in which the arc is the only way out of its tail. Empty if there are no bushes yet.
  Table<Arc, LaneSet> sole;
  std::array<Forks, kBundleSize> forks;
  std::vector<LaneFork> fork_order;  // by node

  bool empty() const { return sole.size() == 0; }

  template <class Visit>
  void for_each_share(const LaneFork& fork, Visit visit) const {
    forks[fork.lane].for_each_share(Way::fork(fork.number), visit);
  }
};

BushBundle bundle_bushes(const Graph& graph, std::span<const Bush> bushes);
void unbundle_bushes(const Graph& graph, BushBundle bundle, std::span<Bush> bushes);

}  // namespace railcore::equilibrium
