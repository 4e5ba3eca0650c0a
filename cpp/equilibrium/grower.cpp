#include "equilibrium/grower.hpp"

#include <algorithm>
#include <utility>

namespace railcore::equilibrium {

Grower::Grower(const Network& network, const Demand& demand)
    : network_(network),
      demand_(demand),
      state_(network.node_count()),
      reached_(network.node_count()) {}

inline void Grower::send(Arc arc, double flow, bool on_new_route, const Routes& routes) {
  const Node head = network_.head(arc);
  state_[head].inflow += flow;
  state_[head].on_new_route |= on_new_route;
  reached_.insert(routes.rank(head));
}

Way Grower::renew(const Forks& old, Way way, double flow, Arc cheapest, const Routes& routes) {
  Forks& forks = grown_.forks;
  const Way renewed = forks.add_renewed(old, way, flow, cheapest, choices_);
  if (renewed.is_fork()) {
    for (const Branch branch : forks.branches(renewed)) {
      send(forks.arc[branch], forks.flow[branch], forks.arc[branch] == cheapest, routes);
    }
  } else {
    send(cheapest, flow, true, routes);
  }
  return renewed;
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
      bush.forks.for_each_share(
          way, [&](Arc arc, double share) { avoidable += flow * share * surcharge(arc); });
      way = renew(bush.forks, way, flow, cheapest, routes);
    } else {
      avoidable += saving;
      send(way.arc(), flow, on_new_route, routes);
    }
    state_[node].way = way;
    grown_.ways.push_back(way);
  };

  grown_.clear();
  choices_.clear();
  reached_.drain(visit);
  bush = grown_;  // a copy is allocated to size, and the workspace keeps its capacity
  return avoidable;
}

}  // namespace railcore::equilibrium
