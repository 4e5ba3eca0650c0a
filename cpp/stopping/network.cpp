#include "stopping/network.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace railcore::stopping {
namespace {

void check_columns(const Columns& given) {
  const auto count = [](auto column) { return static_cast<std::int64_t>(column.size()); };
  require(given.stations >= 0, "stations must not be negative");
  require_indices(given.node_station, given.stations, "node_station");
  require_size(given.head, given.tail.size(), "head");
  require_size(given.nonstop, given.tail.size(), "nonstop");
  require_indices(given.tail, count(given.node_station), "tail");
  require_indices(given.head, count(given.node_station), "head");
  require_each(given.nonstop, "nonstop", "from 0.001 to 1e6",
               [](double seconds) { return seconds >= 1e-3 && seconds <= 1e6; });
  require_size(given.use_arc, given.use_service.size(), "use_arc");
  require_indices(given.use_arc, count(given.tail), "use_arc");
  require_indices(given.use_service, count(given.train_capacity), "use_service");
  require_amounts(given.train_capacity, "train_capacity");
  require_size(given.destination, given.origin.size(), "destination");
  require_size(given.passengers, given.origin.size(), "passengers");
  require_indices(given.origin, given.stations, "origin");
  require_indices(given.destination, given.stations, "destination");
  require_amounts(given.passengers, "passengers");
  require(std::ranges::is_sorted(given.destination), "pairs must be sorted by destination");
}

}  // namespace

Network::Network(const Columns& columns, const Rules& given) : rules(given) {
  check_columns(columns);
  const std::vector<double> amounts{rules.stop_time, rules.boarding_time, rules.alpha,
                                    rules.beta - 1};
  require_amounts(amounts, "stop_time, boarding_time, alpha, beta - 1");

  nodes_at = Table<Station, std::vector<Node>>(columns.stations);
  for (const std::int32_t station : columns.node_station) {
    nodes_at[Station{station}].push_back(leaving.append({}));
  }
  for (std::size_t arc = 0; arc < columns.tail.size(); ++arc) {
    const std::int32_t tail = columns.tail[arc];
    const std::int32_t head = columns.head[arc];
    leaving[Node{tail}].push_back(
        arcs.append({Node{tail}, Node{head}, Station{columns.node_station[tail]},
                     Station{columns.node_station[head]}, columns.nonstop[arc]}));
  }
  for (std::size_t use = 0; use < columns.use_arc.size(); ++use) {
    uses_.push_back({columns.use_service[use], Arc{columns.use_arc[use]}});
  }
  train_capacity_.assign(columns.train_capacity.begin(), columns.train_capacity.end());
  batch_pairs(columns);
}

void Network::batch_pairs(const Columns& columns) {
  for (std::size_t pair = 0; pair < columns.origin.size(); ++pair) {
    if (columns.passengers[pair] == 0) continue;
    require(columns.origin[pair] != columns.destination[pair], "a pair must have two stations");
    const Station destination{columns.destination[pair]};
    if (batches.empty() || batches.back().destinations.back() != destination) {
      if (batches.empty() || batches.back().destinations.size() == Batch::kLanes) {
        batches.push_back({{}, {pairs.size(), pairs.size()}});
      }
      batches.back().destinations.push_back(destination);
    }
    const int lane = static_cast<int>(batches.back().destinations.size()) - 1;
    pairs.append({Station{columns.origin[pair]}, lane, columns.passengers[pair]});
    ++batches.back().pairs.last;
    passengers += columns.passengers[pair];
  }
}

void Network::check(const Pattern& pattern) const {
  require_size<std::uint8_t>(pattern.stops, leaving.size(), "stops");
  require_size<std::int32_t>(pattern.trains, train_capacity_.size(), "trains");
  require_each<std::int32_t>(pattern.trains, "trains", "from 1 to 1e6",
                             [](std::int32_t trains) { return trains >= 1 && trains <= 1000000; });
  Table<Arc, double> capacity(arcs.size());
  capacities(pattern, capacity);
  for (const Arc arc : arcs.indices()) require(capacity[arc] > 0, "every arc needs a train");
}

void Network::capacities(const Pattern& pattern, Table<Arc, double>& capacity) const {
  capacity.fill(0);
  for (const auto [service, arc] : uses_) {
    capacity[arc] += pattern.trains[service] * train_capacity_[service];
  }
}

}  // namespace railcore::stopping
