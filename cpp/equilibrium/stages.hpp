// Cuts an acyclic network into stages of consecutive nodes, and gives each node a slot for its
// labels. A label is needed only between its node and the earliest arc that leads there, which in a
// timetable is a few minutes. So nodes share slots, and a whole day's labels fit in the cache.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>

#include "core/graph.hpp"
#include "core/simd.hpp"
#include "equilibrium/bundle.hpp"

namespace railcore::equilibrium {

enum class Slot : std::int32_t {};

struct Stage {
  Range<Node> nodes;
  Range<Arc> arcs;  // those that leave the nodes
};

// No two of a stage's nodes and the heads of its arcs share a slot, and a node keeps its slot from
// the stage of the first arc into it to its own.
class Stages {
 public:
  struct Ends {
    Slot tail;
    Slot head;
  };

  explicit Stages(const Graph& graph);

  std::int32_t count() const { return (graph_.node_count() + kNodes - 1) / kNodes; }
  Stage operator[](std::int32_t number) const {
    const std::int32_t first = number * kNodes;
    const std::int32_t last = std::min(first + kNodes, graph_.node_count());
    return {.nodes = {first, last},
            .arcs = {graph_.out(Node{first}).first, graph_.out(Node{last - 1}).last}};
  }

  std::int32_t slot_count() const { return slot_count_; }
  Slot slot(Node node) const { return slot_[node]; }
  std::span<const Slot> slots(Range<Node> nodes) const {
    return {slot_.data() + nodes.first, slot_.data() + nodes.last};
  }
  const Table<Arc, Ends>& ends() const { return ends_; }
  // All lanes for an arc with the same tail as the arc before it, and otherwise none.
  const Table<Arc, LaneSet>& same_tail() const { return same_tail_; }

 private:
  static constexpr std::int32_t kNodes = 512;

  const Graph& graph_;
  Table<Node, Slot> slot_;
  Table<Arc, Ends> ends_;
  Table<Arc, LaneSet> same_tail_;
  std::int32_t slot_count_ = 0;
};

void fill_slots(Table<Slot, Lanes>& labels, std::span<const Slot> slots, double value,
                InstructionSet instructions);

// Splits off the items, which are sorted by node, that come before the node numbered `last`.
template <class Item>
std::span<Item> take_before(std::span<Item>& items, std::int32_t last) {
  std::size_t count = 0;
  while (count < items.size() && raw(items[count].node) < last) ++count;
  return std::exchange(items, items.subspan(count)).first(count);
}

// Likewise those from the node numbered `first` on.
template <class Item>
std::span<Item> take_from(std::span<Item>& items, std::int32_t first) {
  std::size_t count = items.size();
  while (count > 0 && raw(items[count - 1].node) >= first) --count;
  return std::exchange(items, items.first(count)).subspan(count);
}

}  // namespace railcore::equilibrium
