#include "equilibrium/loader.hpp"

#include <utility>

namespace railcore::equilibrium {

Loader::Loader(const Network& network, const Demand& demand)
    : network_(network), demand_(demand), inflow_(network.node_count(), 0) {}

// Calls visit(way, arc, flow), upstream first, for each arc that carries passengers.
template <class Visit>
void Loader::follow(Destination destination, const Bush& bush, Visit visit) {
  demand_.for_each(destination, [&](Node source, double passengers, std::int32_t) {
    inflow_[source] += passengers;
  });
  for (const Way way : bush.ways) {
    const double flow = std::exchange(inflow_[bush.node_of(way, network_)], 0);
    if (flow == 0) continue;
    bush.forks.for_each_share(way, [&](Arc arc, double share) {
      inflow_[network_.head(arc)] += flow * share;
      visit(way, arc, flow * share);
    });
  }
  // Passengers remain at the sink, and at sources that the bush does not serve.
  inflow_[demand_.sink(destination)] = 0;
  demand_.for_each(destination, [&](Node source, double, std::int32_t) { inflow_[source] = 0; });
}

void Loader::load(Destination destination, const Bush& bush, FlowTotals& totals) {
  follow(destination, bush, [&](Way, Arc arc, double flow) { totals.add(arc, flow); });
}

void Loader::measure(Destination destination, const Bush& bush, const Table<Arc, Measures>& by_arc,
                     std::span<Measures> by_group) {
  if (onward_.size() == 0) onward_ = Table<Node, Measures>(network_.node_count());
  demand_.for_each(destination, [&](Node source, double, std::int32_t) { onward_[source] = {}; });
  onward_[demand_.sink(destination)] = {};
  for (auto way = bush.ways.rbegin(); way != bush.ways.rend(); ++way) {
    Measures mean{};
    bush.forks.for_each_share(*way, [&](Arc arc, double share) {
      const Measures& onward = onward_[network_.head(arc)];
      for (int k = 0; k < kMeasures; ++k) mean[k] += share * (by_arc[arc][k] + onward[k]);
    });
    onward_[bush.node_of(*way, network_)] = mean;
  }
  demand_.for_each(destination, [&](Node source, double passengers, std::int32_t group) {
    for (int k = 0; k < kMeasures; ++k) by_group[group][k] += passengers * onward_[source][k];
  });
}

std::span<const Arc> Loader::prune(Destination destination, Bush& bush) {
  used_.clear();
  ways_.clear();
  follow(destination, bush, [&](Way way, Arc arc, double) {
    if (used_.empty() || network_.tail(used_.back()) != network_.tail(arc)) ways_.push_back(way);
    used_.push_back(arc);
  });
  bush.ways = ways_;
  return used_;
}

void Loader::sort(Bush& bush, const Routes& routes) {
  ways_ = bush.ways;
  place_of_rank_.assign(network_.node_count(), -1);
  for (std::size_t place = 0; place < ways_.size(); ++place) {
    place_of_rank_[routes.rank(bush.node_of(ways_[place], network_))] =
        static_cast<std::int32_t>(place);
  }
  auto next = bush.ways.begin();
  for (const std::int32_t place : place_of_rank_) {
    if (place >= 0) *next++ = ways_[place];
  }
}

}  // namespace railcore::equilibrium
