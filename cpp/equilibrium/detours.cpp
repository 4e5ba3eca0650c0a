#include "equilibrium/detours.hpp"

#include <utility>

namespace railcore::equilibrium {

// One side of a detour while it is being followed.
struct DetourFinder::Stretch {
  Side side;
  // A branch that nobody takes yet was opened for the cheapest route, and follows that. Any other
  // follows the crowd, so that there are passengers to move all along it.
  bool follows_cheapest;
  std::vector<Branch>& passed;
  std::vector<Block>& blocks;
  Node at = kNone<Node>;
  double free_time = 0;
  std::int32_t first_link = 0;
  int links = 0;

  void take(Arc arc, const Network& network) {
    at = network.head(arc);
    free_time += network.free_times()[arc];
    const Link link = network.link_of(arc);
    if (link == kNone<Link>) return;
    if (raw(link) != first_link + links || links == Block::kWidth) {
      flush();
      first_link = raw(link);
    }
    ++links;
  }

  void take(Branch branch, const Bush& bush, const Network& network) {
    passed.push_back(branch);
    take(bush.branch_arc[branch], network);
  }

  void advance(const Grower& grower, const Bush& bush, const Network& network) {
    const Way way = grower.way_from(at);
    if (!way.is_fork()) {
      take(way.arc(), network);
      return;
    }
    const auto [cheapest, busiest] = grower.choice_at(way.fork_number());
    take(follows_cheapest ? cheapest : busiest, bush, network);
  }

  void flush() {
    if (links > 0) blocks.emplace_back(Link{first_link}, std::exchange(links, 0), side);
  }
};

void DetourFinder::add(Branch from, Branch to, const Routes& routes, const Bush& bush) {
  const auto count = [](const auto& items) { return static_cast<std::int32_t>(items.size()); };
  Detour detour{};
  detour.first_block = count(found_.blocks);
  detour.first_branch = count(found_.branches);
  to_branches_.clear();
  Stretch left{.side = Side::kFrom,
               .follows_cheapest = bush.branch_flow[from] == 0,
               .passed = found_.branches,
               .blocks = found_.blocks};
  Stretch right{.side = Side::kTo,
                .follows_cheapest = bush.branch_flow[to] == 0,
                .passed = to_branches_,
                .blocks = found_.blocks};
  left.take(from, bush, network_);
  right.take(to, bush, network_);
  // Whichever is behind moves on, so the two stop at the first node that they share.
  while (left.at != right.at) {
    while (routes.rank(left.at) < routes.rank(right.at)) left.advance(grower_, bush, network_);
    while (routes.rank(right.at) < routes.rank(left.at)) right.advance(grower_, bush, network_);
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

void DetourFinder::find(const Routes& routes, const Bush& bush, Detours& detours) {
  found_.clear();
  for (std::int32_t fork = 0; std::cmp_less(fork, bush.forks.size()); ++fork) {
    // Pairing with the busiest branch, which rarely runs dry, links every branch to every other.
    const auto [cheapest, busiest] = grower_.choice_at(fork);
    const bool just_opened = bush.branch_flow[cheapest] == 0;
    for (const Branch branch : bush.forks[fork]) {
      if (branch == busiest) continue;
      add(busiest, branch, routes, bush);
      if (just_opened && branch != cheapest) add(branch, cheapest, routes, bush);
    }
  }
  detours = found_;
}

}  // namespace railcore::equilibrium
