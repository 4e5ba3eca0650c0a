// Finds what Search finds without a heap, from the order in which an earlier search ranked the
// nodes. Costs change little between rounds, so a few passes in that order settle all labels.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/graph.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

// An `order` has the nodes that can reach the sink, the sink first, and the head of every arc in
// use before its tail. Both searches give up, and leave it as it is, if it is too far from the
// truth.
class OrderedSearch {
 public:
  explicit OrderedSearch(const Graph& graph);

  void set_costs(const Table<Arc, double>& costs);

  // As Search::run, with the arcs in use upstream first. Sorts `order` by the new ranks.
  std::optional<Routes> run(std::span<Node> order, std::span<const Arc> in_use,
                            const Table<Arc, double>& costs);

  // The least costs of all. These routes have nothing but cost_from.
  std::optional<Routes> least_costs(std::span<const Node> order);

 private:
  static constexpr int kFan = 4;

  // Arcs of one node, filled up with impassable ones: a loop of one length is never mispredicted.
  struct alignas(64) Fan {
    std::array<double, kFan> cost;
    std::array<std::int32_t, kFan> head;
    std::int32_t first_arc;
    std::int32_t next;  // the fan with more arcs of the node, or 0
  };
  struct Keyed {
    std::uint32_t rough_key;
    Node node;
  };

  template <class Visit>
  void for_each_arc(Node node, Visit visit) const;
  bool settle_keys(std::span<const Node> nodes);
  bool sort_by_key(std::span<const Node> order);
  bool choose_arcs();

  const Graph& graph_;
  std::vector<Fan> fans_;  // each node's first has the node's number
  std::vector<double> key_;
  std::vector<double> ranked_key_;  // infinite until the node has its rank
  std::vector<double> cost_from_;
  std::vector<std::int32_t> first_arc_;
  std::vector<std::int32_t> rank_;
  std::vector<Node> ranked_;
  std::vector<std::uint8_t> in_use_;  // by node
  std::vector<Node> unused_;
  std::vector<Keyed> sorted_;
  std::vector<Keyed> spare_;
};

}  // namespace railcore::equilibrium
