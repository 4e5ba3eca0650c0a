#include "equilibrium/grower.hpp"

#include <algorithm>
#include <utility>

namespace railcore::equilibrium {

Grower::Grower(const Network& network, const Demand& demand)
    : network_(network),
      demand_(demand),
      state_(network.node_count()),
      reached_(network.node_count()) {}

// In a timetable, arcs lead a few minutes ahead, in a pattern that the processor cannot foresee.
// Fetching the state of all nodes that far ahead turns scattered cache misses into one stream.
// GCC drops a call that does nothing but prefetch, unless it is inlined first.
[[gnu::always_inline]] inline void Grower::prefetch(std::int32_t rank, const Routes& routes) const {
  constexpr std::int32_t kPerLine = 64 / sizeof(NodeState);
  constexpr std::int32_t kArcsPerLine = 64 / sizeof(Node);
  const std::int32_t ahead = std::clamp(state_.size() / 32, 2048, 16384);
  if (routes.ranked != nullptr || rank + ahead + BitSet::kWordBits >= state_.size()) return;
  for (std::int32_t node = 0; node < BitSet::kWordBits; node += kPerLine) {
    __builtin_prefetch(&state_[Node{rank + ahead + node}], 0, 2);
  }
  const std::int32_t soon = rank + (3 * BitSet::kWordBits);
  const std::int32_t last = network_.out(Node{soon + BitSet::kWordBits}).first;
  for (std::int32_t arc = network_.out(Node{soon}).first; arc < last; arc += kArcsPerLine) {
    network_.prefetch(Arc{arc});
  }
}

inline void Grower::send(Arc arc, double flow, bool on_new_route, const Routes& routes) {
  const Node head = network_.head(arc);
  state_[head].inflow += flow;
  state_[head].on_new_route |= on_new_route;
  reached_.insert(routes.rank(head));
  routes.prefetch(head);
}

// The branches from `first_branch` on are those in use; this adds the cheapest if it is not one.
Way Grower::close_fork(std::int32_t first_branch, Arc cheapest, const Routes& routes) {
  auto& arcs = grown_.branch_arc;
  auto& flows = grown_.branch_flow;
  ForkChoice choice{.cheapest = kNone<Branch>, .busiest = Branch{first_branch}};
  for (const Branch branch : Range<Branch>{first_branch, arcs.size()}) {
    send(arcs[branch], flows[branch], arcs[branch] == cheapest, routes);
    if (arcs[branch] == cheapest) choice.cheapest = branch;
    if (flows[branch] > flows[choice.busiest]) choice.busiest = branch;
  }
  if (choice.cheapest == kNone<Branch>) {
    choice.cheapest = grown_.add_branch(cheapest, 0);
    send(cheapest, 0, true, routes);
  }
  if (arcs.size() - first_branch == 1) {
    arcs.pop();
    flows.pop();
    return Way::only(cheapest);
  }
  choices_.push_back(choice);
  return grown_.add_fork(first_branch);
}

double Grower::grow(Destination destination, const Routes& routes, const Table<Arc, double>& costs,
                    double worthwhile, Bush& bush) {
  demand_.for_each(destination, [&](Node source, double passengers, std::int32_t) {
    if (routes.rank(source) < 0) return;
    state_[source].inflow += passengers;
    reached_.insert(routes.rank(source));
  });

  auto old = bush.ways.cbegin();
  const auto old_end = bush.ways.cend();
  const auto old_way = [&](Node node, std::int32_t rank, Arc otherwise) {
    for (; old != old_end; ++old) {
      const Node at = bush.node_of(*old, network_);
      if (at == node) return *old++;
      if (routes.rank(at) > rank) break;
    }
    return Way::only(otherwise);
  };

  double avoidable = 0;
  const auto visit = [&](std::int32_t rank) {
    const Node node = routes.at_rank(rank);
    const double flow = std::exchange(state_[node].inflow, 0);
    const bool on_new_route = std::exchange(state_[node].on_new_route, false);
    const Arc cheapest = routes.first_arc(node);
    if (cheapest == kNone<Arc>) return;
    const auto surcharge = [&](Arc arc) {
      return costs[arc] + routes.cost_from(network_.head(arc)) - routes.cost_from(node);
    };

    Way way = flow > 0 ? old_way(node, rank, cheapest) : Way::only(cheapest);
    const double saving = way.is_fork() || way.arc() == cheapest ? 0 : flow * surcharge(way.arc());
    if (way.is_fork() || saving > (on_new_route ? 0 : worthwhile)) {
      const std::int32_t first_branch = grown_.branch_arc.size();
      bush.for_each_share(way, [&](Arc arc, double share) {
        grown_.add_branch(arc, flow * share);
        avoidable += flow * share * surcharge(arc);
      });
      way = close_fork(first_branch, cheapest, routes);
    } else {
      avoidable += saving;
      send(way.arc(), flow, on_new_route, routes);
    }
    state_[node].way = way;
    grown_.ways.push_back(way);
  };

  grown_.clear();
  choices_.clear();
  reached_.drain(visit,
                 [&](std::int32_t rank) __attribute__((always_inline)) { prefetch(rank, routes); });
  bush = grown_;  // a copy is allocated to size, and the workspace keeps its capacity
  return avoidable;
}

}  // namespace railcore::equilibrium
