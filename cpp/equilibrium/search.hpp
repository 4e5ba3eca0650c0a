// Cheapest routes on a network with cycles: Dijkstra's search, backward from the destination.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph.hpp"
#include "core/node_heap.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

class Search {
 public:
  explicit Search(const Graph& graph);

  // With no arcs in use, the routes are the cheapest there are.
  //
  // Otherwise they are the cheapest that form no cycle with the arcs in use. A node in use is
  // ranked by its dearest used route and may only choose arcs to nodes ranked nearer. At
  // equilibrium the dearest used route is the cheapest, so no better route stays hidden.
  Routes run(const Table<Arc, double>& costs, Node sink, std::span<const Arc> in_use = {});

  // The nodes that the last run ranked, from the sink outward.
  void write_order(std::vector<Node>& order) const;

 private:
  static constexpr std::int32_t kUnranked = -1;

  Node take_next();
  void queue(Node node);
  void reach(Node head, const Table<Arc, double>& costs);

  const Graph& graph_;
  NodeHeap heap_;
  std::vector<Node> ready_;
  Table<Node, double> cost_from_;
  Table<Node, std::int32_t> first_arc_;
  Table<Node, double> key_;
  Table<Node, std::int32_t> unranked_heads_;
  Table<Node, std::int32_t> rank_;
  std::vector<Node> ranked_;
  std::int32_t ranked_count_ = 0;
  Table<Arc, std::uint8_t> used_;
};

}  // namespace railcore::equilibrium
