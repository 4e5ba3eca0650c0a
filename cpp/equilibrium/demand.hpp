// Who wants to travel, arranged by destination.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph.hpp"

namespace railcore::equilibrium {

enum class Destination : std::int32_t {};

// Destination d ends at sink[d] and owns the entries first_entry[d] to first_entry[d + 1]. Results
// are summed by group; a group belongs to one destination.
struct DemandColumns {
  std::span<const std::int32_t> sink;
  std::span<const std::int64_t> first_entry;
  std::span<const std::int32_t> source;
  std::span<const double> passengers;
  std::span<const std::int32_t> group;
  std::int32_t group_count;
};

// A checked view: the columns, which may hold tens of millions of entries, are not copied.
class Demand {
 public:
  Demand(const Graph& graph, const DemandColumns& columns);

  Range<Destination> destinations() const {
    return {0, static_cast<std::int32_t>(columns_.sink.size())};
  }
  std::int32_t group_count() const { return columns_.group_count; }
  double total_passengers() const { return total_passengers_; }
  Node sink(Destination destination) const {
    return graph_.node_of_input(columns_.sink[raw(destination)]);
  }

  // Calls visit(source, passengers, group) for each entry that has passengers.
  template <class Visit>
  void for_each(Destination destination, Visit visit) const {
    const std::int64_t last = columns_.first_entry[raw(destination) + 1];
    for (std::int64_t at = columns_.first_entry[raw(destination)]; at < last; ++at) {
      if (columns_.passengers[at] == 0) continue;
      visit(graph_.node_of_input(columns_.source[at]), columns_.passengers[at], columns_.group[at]);
    }
  }

 private:
  const Graph& graph_;
  DemandColumns columns_;
  double total_passengers_ = 0;
};

}  // namespace railcore::equilibrium
