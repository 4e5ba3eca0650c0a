#include "equilibrium/demand.hpp"

#include <utility>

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
  bool sorted = true;
  double total = 0;
  for (const Destination destination : destinations()) {
    Node latest{0};
    const std::int64_t last = columns.first_entry[raw(destination) + 1];
    for (std::int64_t at = columns.first_entry[raw(destination)]; at < last; ++at) {
      const Node source = graph.node_of_input(columns.source[at]);
      sorted = sorted && source >= latest;
      latest = source;
      total += columns.passengers[at];
      Destination& own = owner[columns.group[at]];
      if (own == destination) continue;
      require(own == kNone<Destination>, "a group must belong to one destination");
      own = destination;
    }
  }
  total_passengers_ = total;
  if (!sorted && graph.acyclic()) sort_entries();
}

void Demand::sort_entries() {
  sorted_source_.reserve(columns_.source.size());
  sorted_passengers_.reserve(columns_.source.size());
  sorted_group_.reserve(columns_.source.size());
  std::vector<std::pair<Node, std::int64_t>> order;
  for (const Destination destination : destinations()) {
    order.clear();
    const std::int64_t last = columns_.first_entry[raw(destination) + 1];
    for (std::int64_t at = columns_.first_entry[raw(destination)]; at < last; ++at) {
      order.emplace_back(graph_.node_of_input(columns_.source[at]), at);
    }
    std::ranges::sort(order);
    for (const auto& [node, at] : order) {
      sorted_source_.push_back(columns_.source[at]);
      sorted_passengers_.push_back(columns_.passengers[at]);
      sorted_group_.push_back(columns_.group[at]);
    }
  }
  columns_.source = sorted_source_;
  columns_.passengers = sorted_passengers_;
  columns_.group = sorted_group_;
}

}  // namespace railcore::equilibrium
