#include "equilibrium/bundle.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "equilibrium/stages.hpp"

namespace railcore::equilibrium {

BushBundle bundle_bushes(const Graph& graph, std::span<const Bush> bushes) {
  BushBundle bundle;
  bundle.sole = empty_lane_sets(graph);
  for (int lane = 0; std::cmp_less(lane, bushes.size()); ++lane) {
    const Bush& bush = bushes[lane];
    bundle.forks[lane] = bush.forks;
    for (const Way way : bush.ways) {
      if (way.is_fork()) {
        bundle.fork_order.push_back(
            {.node = bush.node_of(way, graph), .lane = lane, .number = way.fork_number()});
      } else {
        bundle.sole[way.arc()] |= only_lane(lane);
      }
    }
  }
  std::ranges::sort(bundle.fork_order, {},
                    [](const LaneFork& fork) { return std::pair(fork.node, fork.lane); });
  return bundle;
}

void unbundle_bushes(const Graph& graph, BushBundle bundle, std::span<Bush> bushes) {
  std::span<const LaneFork> forks = bundle.fork_order;
  const auto add_forks_before = [&](std::int32_t node) {
    for (const LaneFork& fork : take_before(forks, node)) {
      bushes[fork.lane].ways.push_back(Way::fork(fork.number));
    }
  };
  const auto sole = [&](std::int32_t arc) { return eight_at(bundle.sole.data() + arc); };
  for (std::int32_t first = 0; first < graph.arc_count(); first += 64) {
    for (auto bits = marked_arcs(first, graph.arc_count(), sole); bits != 0; bits &= bits - 1) {
      const Arc arc{first + std::countr_zero(bits)};
      add_forks_before(raw(graph.tail(arc)));
      for (unsigned lanes = bundle.sole[arc]; lanes != 0; lanes &= lanes - 1) {
        bushes[std::countr_zero(lanes)].ways.push_back(Way::only(arc));
      }
    }
  }
  add_forks_before(graph.node_count());
  for (std::size_t lane = 0; lane < bushes.size(); ++lane) {
    bushes[lane].ways.shrink_to_fit();
    bushes[lane].forks = std::move(bundle.forks[lane]);
  }
}

}  // namespace railcore::equilibrium
