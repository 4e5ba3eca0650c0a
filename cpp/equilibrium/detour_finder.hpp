// Follows the branches of every fork in a bush to where they meet again.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "equilibrium/detours.hpp"

namespace railcore::equilibrium {

// One thread's workspace. A `Grown` is a bush that was just updated. It has forks(),
// choice_at(fork), way_from(node), leg_from(arc), which stops at the next fork or sooner, and
// rank(node), which rises along every arc.
class DetourFinder {
 public:
  template <class Grown>
  void add_fork(const Grown& bush, Way fork) {
    // Pairing with the busiest branch, which rarely runs dry, links every branch to every other.
    const Branch busiest = bush.choice_at(fork).busiest;
    for (const Branch branch : bush.forks().branches(fork)) {
      if (branch != busiest) add(busiest, branch, bush);
    }
  }

  // Hands over the detours of the forks added since the last call.
  void finish(Detours& detours) {
    detours = found_;  // a copy is allocated to size, and the workspace keeps its capacity
    found_.clear();
  }

 private:
  // One side of a detour while it is being followed.
  struct Segment {
    Side side;
    // A branch that nobody takes yet was opened for the cheapest route, and follows that. Any other
    // follows the crowd, so that there are passengers to move all along it.
    bool follows_cheapest;
    std::vector<Branch>& passed;
    std::vector<Block>& blocks;
    Node at = kNone<Node>;
    double free_time = 0;
    Range<Link> links = {};  // the latest, which are not yet in `blocks`

    void take(const Leg& leg) {
      at = leg.end;
      free_time += leg.free_time;
      if (leg.links.empty()) return;
      if (leg.links.first != links.last) {
        flush();
        links.first = leg.links.first;
      }
      links.last = leg.links.last;
    }

    template <class Grown>
    Arc arc_of(Branch branch, const Grown& bush) {
      passed.push_back(branch);
      return bush.forks().arc[branch];
    }

    template <class Grown>
    void advance(const Grown& bush) {
      const Way way = bush.way_from(at);
      Arc arc = way.arc();
      if (way.is_fork()) {
        const auto [cheapest, busiest] = bush.choice_at(way);
        arc = arc_of(follows_cheapest ? cheapest : busiest, bush);
      }
      take(bush.leg_from(arc));
    }

    void flush() {
      for (std::int32_t first = links.first; first < links.last; first += Block::kWidth) {
        blocks.emplace_back(Link{first}, std::min(links.last - first, Block::kWidth), side);
      }
    }
  };

  template <class Grown>
  void add(Branch from, Branch to, const Grown& bush) {
    const auto count = [](const auto& items) { return static_cast<std::int32_t>(items.size()); };
    Detour detour{};
    detour.first_block = count(found_.blocks);
    detour.first_branch = count(found_.branches);
    to_branches_.clear();
    Segment left{.side = Side::kFrom,
                 .follows_cheapest = bush.forks().flow[from] == 0,
                 .passed = found_.branches,
                 .blocks = found_.blocks};
    Segment right{.side = Side::kTo,
                  .follows_cheapest = bush.forks().flow[to] == 0,
                  .passed = to_branches_,
                  .blocks = found_.blocks};
    left.take(bush.leg_from(left.arc_of(from, bush)));
    right.take(bush.leg_from(right.arc_of(to, bush)));
    // Whichever is behind moves on, so the two stop at the first end of a leg that they share.
    while (left.at != right.at) {
      while (bush.rank(left.at) < bush.rank(right.at)) left.advance(bush);
      while (bush.rank(right.at) < bush.rank(left.at)) right.advance(bush);
    }
    // If they met on a train, both have ridden on to the end of that leg.
    if (left.links.last == right.links.last) {
      left.links.last = right.links.last = std::max(left.links.first, right.links.first);
    }
    left.flush();
    right.flush();
    detour.middle_branch = count(found_.branches);
    found_.branches.insert(found_.branches.end(), to_branches_.begin(), to_branches_.end());
    detour.last_branch = count(found_.branches);
    detour.last_block = count(found_.blocks);
    detour.free_time_saved = left.free_time - right.free_time;
    found_.all.push_back(detour);
  }

  Detours found_;
  std::vector<Branch> to_branches_;
};

}  // namespace railcore::equilibrium
