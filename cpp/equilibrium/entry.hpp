// Turns rows of demand over clock time into passengers at the nodes of a timetable's network.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph.hpp"
#include "core/huge_pages.hpp"

namespace railcore::equilibrium {

// Station s has the departures first[s] to first[s + 1], in time order. Whoever reaches the
// station no later than time[k], and too late for the departure before, enters at node[k].
struct Entrances {
  std::span<const std::int64_t> first;
  std::span<const std::int32_t> time;
  std::span<const std::int32_t> node;

  void check(const Graph& graph) const;
};

// Destination d ends at sink[d] and owns the rows first_row[d] to first_row[d + 1]. Passengers
// arrive evenly from start to end, or at one instant if the two are equal. The rows of a group
// stand together and share an origin.
struct DemandRows {
  std::span<const std::int32_t> sink;
  std::span<const std::int64_t> first_row;
  std::span<const std::int32_t> origin;
  std::span<const std::int32_t> start;
  std::span<const std::int32_t> end;
  std::span<const double> passengers;
  std::span<const std::int32_t> group;
  // A node at which the whole row enters, bypassing the entrances; or -1.
  std::span<const std::int32_t> source;
};

struct Entries {
  // Columns for Demand: only passengers who can reach their sink, in node order.
  std::vector<std::int64_t> first_entry{0};
  std::vector<std::int32_t, HugePageAllocator<std::int32_t>> source;
  std::vector<double, HugePageAllocator<double>> passengers;
  std::vector<std::int32_t, HugePageAllocator<std::int32_t>> group;

  // By row:
  std::vector<double> served;
  std::vector<double> first_wait;  // passenger-seconds until the first departure
};

// The graph must be acyclic, and each entrance node must lead to the station's next.
Entries spread_demand(const Graph& graph, const Entrances& entrances, const DemandRows& rows);

}  // namespace railcore::equilibrium
