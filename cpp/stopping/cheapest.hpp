// The cheapest routes to a batch of destinations.
//
// Each sweep runs backward over all arcs, for all destinations at once in vector lanes, and finds
// the routes with one more change of train. On a railway a few sweeps settle everything.
#pragma once

#include <array>

#include "core/simd.hpp"
#include "stopping/prices.hpp"
#include "stopping/routes.hpp"

namespace railcore::stopping {

class Cheapest {
 public:
  struct alignas(64) Lanes {
    std::array<double, Batch::kLanes> cost;
  };

  Cheapest(const Network& network, const Prices& prices, InstructionSet instructions);

  void run(const Batch& batch);
  double cost(const Trip& trip) const { return from_station_[trip.origin].cost[trip.lane]; }

  // Appends the trip's cheapest route.
  void trace(const Trip& trip, std::vector<Stretch>& stretches) const;

 private:
  double after_leaving(Arc arc, int lane) const;
  Arc onward(Node node, int lane) const;

  const Network& network_;
  const Prices& prices_;
  InstructionSet instructions_;
  Table<Node, Lanes> from_node_;  // for those who stay aboard
  Table<Station, Lanes> from_station_;
};

}  // namespace railcore::stopping
