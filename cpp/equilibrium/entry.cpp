#include "equilibrium/entry.hpp"

#include <algorithm>
#include <utility>

#include "core/bit_set.hpp"
#include "core/require.hpp"

namespace railcore::equilibrium {
namespace {

void check(const Graph& graph, const Entrances& entrances, const DemandRows& rows) {
  entrances.check(graph);
  const std::size_t count = rows.origin.size();
  require_indices(rows.sink, graph.node_count(), "sink");
  require_size(rows.first_row, rows.sink.size() + 1, "first_row");
  require_offsets(rows.first_row, count, "first_row");
  require_indices(rows.origin, std::ssize(entrances.first) - 1, "origin");
  require_size(rows.start, count, "start");
  require_size(rows.end, count, "end");
  require_size(rows.passengers, count, "passengers");
  require_size(rows.group, count, "group");
  require_indices(rows.group, std::ssize(rows.group), "group");
  require_size(rows.source, count, "source");
  require_amounts(rows.passengers, "passengers");
  require_indices_or_none(rows.source, graph.node_count(), "source");
  require(std::ranges::equal(rows.start, rows.end, std::less_equal{}),
          "a row ends before it starts");
}

class Spreader {
 public:
  Spreader(const Graph& graph, const Entrances& entrances, const DemandRows& rows)
      : graph_(graph),
        entrances_(entrances),
        rows_(rows),
        reaches_(graph.node_count()),
        slot_of_(graph.node_count(), -1),
        entrance_slot_(entrances.node.size()),
        entrance_reaches_(entrances.node.size()),
        occupied_(number_slots()) {
    entries_.served.resize(rows.origin.size());
    entries_.first_wait.resize(rows.origin.size());
  }

  Entries run() && {
    const std::size_t most = most_entries();
    entries_.source.reserve(most);
    entries_.passengers.reserve(most);
    entries_.group.reserve(most);
    for (std::size_t destination = 0; destination < rows_.sink.size(); ++destination) {
      if (destination % 64 == 0) find_reach(rows_.sink.subspan(destination));
      sink_bit_ = std::uint64_t{1} << (destination % 64);
      for (auto row = rows_.first_row[destination]; row < rows_.first_row[destination + 1]; ++row) {
        spread(row);
      }
      emit();
    }
    return std::move(entries_);
  }

 private:
  struct Waiting {
    double passengers = 0;
    std::int32_t group = 0;
    std::int32_t input = 0;  // the caller's number for the node
  };

  // Passengers enter at few of the nodes, and a compact table of those stays in the cache. Slots
  // follow the graph's own numbers, as Demand needs the entries. Returns how many there are.
  std::int32_t number_slots() {
    for (const auto inputs : {entrances_.node, rows_.source}) {
      for (const std::int32_t input : inputs) {
        if (input >= 0) slot_of_[graph_.node_of_input(input)] = input;
      }
    }
    for (const Node node : graph_.nodes()) {
      if (slot_of_[node] < 0) continue;
      const auto slot = static_cast<std::int32_t>(waiting_.size());
      waiting_.push_back({.input = std::exchange(slot_of_[node], slot)});
    }
    std::ranges::transform(entrances_.node, entrance_slot_.begin(), [&](std::int32_t input) {
      return slot_of_[graph_.node_of_input(input)];
    });
    return static_cast<std::int32_t>(waiting_.size());
  }

  // A large city has tens of millions of entries, and growing their arrays would take longer than
  // filling them. Each group enters at no more than its origin's departures while its rows last.
  std::size_t most_entries() const {
    std::size_t most = 0;
    for (std::size_t row = 0; row < rows_.origin.size();) {
      const std::size_t first = row;
      std::int32_t start = rows_.start[row];
      std::int32_t end = rows_.end[row];
      bool are_instants = true;
      for (; row < rows_.origin.size() && rows_.group[row] == rows_.group[first]; ++row) {
        start = std::min(start, rows_.start[row]);
        end = std::max(end, rows_.end[row]);
        are_instants &= rows_.source[row] >= 0 || rows_.start[row] == rows_.end[row];
      }
      most +=
          are_instants ? row - first : departure_at(first, end) - departure_at(first, start) + 1;
    }
    return most;
  }

  // The first from the row's origin that is not before this time.
  std::int64_t departure_at(std::size_t row, std::int32_t time) const {
    const auto times = entrances_.time.begin();
    const auto first = entrances_.first.subspan(rows_.origin[row]);
    return std::lower_bound(times + first[0], times + first[1], time) - times;
  }

  // One backward pass finds which of 64 sinks each node can reach.
  void find_reach(std::span<const std::int32_t> sinks) {
    reaches_.fill(0);
    for (std::size_t bit = 0; bit < std::min<std::size_t>(sinks.size(), 64); ++bit) {
      reaches_[graph_.node_of_input(sinks[bit])] |= std::uint64_t{1} << bit;
    }
    for (std::int32_t arc = graph_.arc_count() - 1; arc >= 0; --arc) {
      reaches_[graph_.tail(Arc{arc})] |= reaches_[graph_.head(Arc{arc})];
    }
    std::ranges::transform(entrances_.node, entrance_reaches_.begin(), [&](std::int32_t input) {
      return reaches_[graph_.node_of_input(input)];
    });
  }

  void enter(std::int32_t slot, double passengers, std::int32_t group) {
    waiting_[slot].passengers += passengers;
    waiting_[slot].group = group;
    occupied_.insert(slot);
  }

  void spread(std::int64_t row) {
    const double passengers = rows_.passengers[row];
    const std::int32_t group = rows_.group[row];
    if (const std::int32_t source = rows_.source[row]; source >= 0) {
      const Node node = graph_.node_of_input(source);
      if ((reaches_[node] & sink_bit_) == 0) return;
      enter(slot_of_[node], passengers, group);
      entries_.served[row] = passengers;
      return;
    }
    const auto times = entrances_.time.begin();
    const std::int64_t last = entrances_.first[rows_.origin[row] + 1];
    const double start = rows_.start[row];
    const double end = rows_.end[row];
    std::int64_t at = departure_at(row, rows_.start[row]);
    double from = start;
    double first_wait = 0;
    for (; at < last && (entrance_reaches_[at] & sink_bit_) != 0; ++at) {
      const double departure = times[at];
      const double until = std::min(departure, end);
      const double share = end > start ? (until - from) / (end - start) : 1;
      if (share > 0) enter(entrance_slot_[at], passengers * share, group);
      first_wait += passengers * share * (departure - ((from + until) / 2));
      from = until;
      if (departure >= end) {
        entries_.first_wait[row] = first_wait;
        entries_.served[row] = passengers;
        return;
      }
    }
    entries_.first_wait[row] = first_wait;
    if (from > start) entries_.served[row] = passengers * (from - start) / (end - start);
  }

  void emit() {
    occupied_.drain([&](std::int32_t slot) {
      entries_.source.push_back(waiting_[slot].input);
      entries_.passengers.push_back(std::exchange(waiting_[slot].passengers, 0));
      entries_.group.push_back(waiting_[slot].group);
    });
    entries_.first_entry.push_back(std::ssize(entries_.source));
  }

  const Graph& graph_;
  const Entrances& entrances_;
  const DemandRows& rows_;
  Table<Node, std::uint64_t> reaches_;
  std::uint64_t sink_bit_ = 0;
  Table<Node, std::int32_t> slot_of_;
  std::vector<std::int32_t> entrance_slot_;
  std::vector<std::uint64_t> entrance_reaches_;
  std::vector<Waiting, HugePageAllocator<Waiting>> waiting_;  // by slot
  BitSet occupied_;
  Entries entries_;
};

}  // namespace

void Entrances::check(const Graph& graph) const {
  require(graph.acyclic(), "the network must be acyclic");
  require_offsets(first, time.size(), "first_entrance");
  require_size(node, time.size(), "entrance_node");
  require_indices(node, graph.node_count(), "entrance_node");
}

Entries spread_demand(const Graph& graph, const Entrances& entrances, const DemandRows& rows) {
  check(graph, entrances, rows);
  return Spreader(graph, entrances, rows).run();
}

}  // namespace railcore::equilibrium
