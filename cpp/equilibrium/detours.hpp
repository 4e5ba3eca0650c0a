// The choices in one bush, in a form that can be balanced without looking at the graph.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "equilibrium/bush.hpp"
#include "equilibrium/network.hpp"

namespace railcore::equilibrium {

enum class Side : std::uint8_t { kFrom, kTo };

// One to four consecutive links on one side of a detour: what one vector instruction handles.
class Block {
 public:
  static constexpr int kWidth = 4;

  Block(Link first, int count, Side side)
      : code_((raw(first) * 8) + (static_cast<int>(side) * kWidth) + count - 1) {}

  std::int32_t first() const { return static_cast<std::int32_t>(code_ / 8); }
  int count() const { return static_cast<int>(code_ % kWidth) + 1; }
  // Side and count as one number from 0 to 7.
  std::uint32_t shape() const { return code_ % 8; }

 private:
  std::uint32_t code_;
};

// A piece of a route with no fork in it, whose links are consecutive.
struct Leg {
  Node end;
  Range<Link> links;
  double free_time;

  static Leg of(Arc arc, const Network& network) {
    const std::int32_t link = raw(network.link_of(arc));
    return {.end = network.head(arc),
            .links = {link, link + static_cast<int>(link >= 0)},
            .free_time = network.free_times()[arc]};
  }
};

// Two stretches of route that part at one fork and meet again further on.
struct Detour {
  double free_time_saved;  // by going over from one side to the other
  std::int32_t first_block;
  std::int32_t last_block;
  // The branches passed, which limit how many can go over: those of the from side come first.
  std::int32_t first_branch;
  std::int32_t middle_branch;
  std::int32_t last_branch;
};

struct Detours {
  std::vector<Detour> all;
  std::vector<Block> blocks;
  std::vector<Branch> branches;
  std::vector<std::int32_t> awake;  // those of `all` that the last full pass found worth a move

  std::span<const Block> blocks_of(const Detour& detour) const {
    return {blocks.data() + detour.first_block, blocks.data() + detour.last_block};
  }

  std::span<const Branch> branches_of(const Detour& detour, Side side) const {
    const Branch* middle = branches.data() + detour.middle_branch;
    if (side == Side::kFrom) return {branches.data() + detour.first_branch, middle};
    return {middle, branches.data() + detour.last_branch};
  }

  void clear() {
    all.clear();
    blocks.clear();
    branches.clear();
    awake.clear();
  }
};

}  // namespace railcore::equilibrium
