#include "equilibrium/demand.hpp"

#include "core/require.hpp"

namespace railcore::equilibrium {

Demand::Demand(const Graph& graph, const DemandColumns& columns)
    : graph_(graph), columns_(columns) {
  const std::size_t count = columns.source.size();
  require(columns.group_count >= 0, "group_count must not be negative");
  require_size(columns.first_entry, columns.sink.size() + 1, "first_entry");
  require_size(columns.passengers, count, "passengers");
  require_size(columns.group, count, "group");
  require_offsets(columns.first_entry, count, "first_entry");
  require_indices(columns.sink, graph.node_count(), "sink");
  require_indices(columns.source, graph.node_count(), "source");
  require_indices(columns.group, columns.group_count, "group");
  require_amounts(columns.passengers, "passengers");

  // Threads take whole destinations, so this is what lets them write group totals unlocked.
  std::vector<Destination> owner(columns.group_count, kNone<Destination>);
  for (const Destination destination : destinations()) {
    for_each(destination, [&](Node, double passengers, std::int32_t group) {
      require(owner[group] == kNone<Destination> || owner[group] == destination,
              "a group must belong to one destination");
      owner[group] = destination;
      total_passengers_ += passengers;
    });
  }
}

}  // namespace railcore::equilibrium
