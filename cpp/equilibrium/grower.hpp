// Updates one bush on a network with cycles: drops the arcs that nobody takes and opens cheaper
// ones.
#pragma once

#include <cstdint>
#include <vector>

#include "core/bit_set.hpp"
#include "equilibrium/bush.hpp"
#include "equilibrium/demand.hpp"
#include "equilibrium/network.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

// One thread's workspace.
class Grower {
 public:
  Grower(const Network& network, const Demand& demand);

  // Flows do not change, except that passengers whom the bush has no way for take their cheapest
  // route; so an empty bush grows into the all-or-nothing tree. A node with one way out gets a
  // second only if that could save more than `worthwhile`. The bush must be in rank order.
  //
  // Returns the cost that the destination's passengers would save on their cheapest routes.
  double grow(Destination destination, const Routes& routes, const Table<Arc, double>& costs,
              double worthwhile, Bush& bush);

  // Of the bush grown last:
  Way way_from(Node node) const { return state_[node].way; }
  ForkChoice choice_at(Way fork) const { return choices_[fork.fork_number()]; }

 private:
  struct NodeState {
    double inflow = 0;
    Way way;
    // A cheaper route that was just opened passes here, so it must find its cheapest arc open.
    bool on_new_route = false;
  };

  void send(Arc arc, double flow, bool on_new_route, const Routes& routes);
  Way renew(const Forks& old, Way way, double flow, Arc cheapest, const Routes& routes);

  const Network& network_;
  const Demand& demand_;
  Table<Node, NodeState> state_;
  BitSet reached_;  // by rank
  Bush grown_;
  std::vector<ForkChoice> choices_;
};

}  // namespace railcore::equilibrium
