// Follows passengers through one bush: flows by arc, and sums along routes by group of demand.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "equilibrium/bush.hpp"
#include "equilibrium/demand.hpp"
#include "equilibrium/flow_totals.hpp"
#include "equilibrium/network.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

// One thread's workspace.
class Loader {
 public:
  Loader(const Network& network, const Demand& demand);

  void load(Destination destination, const Bush& bush, FlowTotals& totals);

  // Adds passengers * the mean of each measure over their routes to the groups' totals.
  void measure(Destination destination, const Bush& bush, const Table<Arc, Measures>& by_arc,
               std::span<Measures> by_group);

  // The arcs that carry passengers; drops the ways of all other nodes from the bush.
  std::span<const Arc> prune(Destination destination, Bush& bush);

  // Puts the ways of a pruned bush in the order of the routes' ranks.
  void sort(Bush& bush, const Routes& routes);

 private:
  template <class Visit>
  void follow(Destination destination, const Bush& bush, Visit visit);

  const Network& network_;
  const Demand& demand_;
  Table<Node, double> inflow_;
  Table<Node, Measures> onward_;
  std::vector<Arc> used_;
  std::vector<Way> ways_;
  std::vector<std::int32_t> place_of_rank_;
};

}  // namespace railcore::equilibrium
