// Renews a bush: drops the arcs that nobody takes and opens cheaper ones.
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
  struct ForkChoice {
    Branch cheapest;
    Branch busiest;
  };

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
  ForkChoice choice_at(std::int32_t fork) const { return choices_[fork]; }

 private:
  struct NodeState {
    double inflow = 0;
    Way way;
    // A cheaper route that was just opened passes here, so it must find its cheapest arc open.
    bool on_new_route = false;
  };

  void prefetch(std::int32_t rank, const Routes& routes) const;
  void send(Arc arc, double flow, bool on_new_route, const Routes& routes);
  Way close_fork(std::int32_t first_branch, Arc cheapest, const Routes& routes);

  const Network& network_;
  const Demand& demand_;
  Table<Node, NodeState> state_;
  BitSet reached_;  // by rank
  Bush grown_;
  std::vector<ForkChoice> choices_;
};

}  // namespace railcore::equilibrium
