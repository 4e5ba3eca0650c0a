#include "equilibrium/search.hpp"

#include <algorithm>

namespace railcore::equilibrium {

Search::Search(const Graph& graph)
    : graph_(graph),
      heap_(graph.node_count()),
      cost_from_(graph.node_count()),
      first_arc_(graph.node_count()),
      key_(graph.node_count()),
      unranked_heads_(graph.node_count(), 0),
      rank_(graph.node_count()),
      ranked_(graph.node_count()),
      used_(graph.arc_count(), 0) {}

Routes Search::run(const Table<Arc, double>& costs, Node sink, std::span<const Arc> in_use) {
  cost_from_.fill(kUnreachable);
  first_arc_.fill(raw(kNone<Arc>));
  key_.fill(kUnreachable);
  rank_.fill(kUnranked);
  for (const Arc arc : in_use) {
    used_[arc] = 1;
    key_[graph_.tail(arc)] = 0;
    ++unranked_heads_[graph_.tail(arc)];
  }
  cost_from_[sink] = key_[sink] = 0;
  heap_.push_or_lower(sink, 0);
  for (ranked_count_ = 0; !ready_.empty() || !heap_.empty(); ++ranked_count_) {
    const std::int32_t rank = graph_.node_count() - 1 - ranked_count_;
    const Node node = take_next();
    rank_[node] = rank;
    ranked_[rank] = node;
    reach(node, costs);
  }
  for (const Arc arc : in_use) used_[arc] = 0;
  return {.costs = cost_from_.data(),
          .first_arcs = first_arc_.data(),
          .ranks = rank_.data(),
          .ranked = ranked_.data()};
}

void Search::write_order(std::vector<Node>& order) const {
  order.assign(ranked_.rbegin(), ranked_.rbegin() + ranked_count_);
}

inline Node Search::take_next() {
  if (ready_.empty()) return heap_.pop();
  const Node node = ready_.back();
  ready_.pop_back();
  return node;
}

// A node with one arc, such as a zone, has nothing to wait for, and skips the heap.
inline void Search::queue(Node node) {
  if (graph_.out(node).size() == 1) {
    ready_.push_back(node);
  } else {
    heap_.push_or_lower(node, key_[node]);
  }
}

inline void Search::reach(Node head, const Table<Arc, double>& costs) {
  const double head_cost = cost_from_[head];
  const double head_key = key_[head];
  for (const auto [tail, arc] : graph_.in(head)) {
    if (rank_[tail] != kUnranked) continue;
    const double cost = costs[arc] + head_cost;
    first_arc_[tail] = cost < cost_from_[tail] ? raw(arc) : first_arc_[tail];
    cost_from_[tail] = std::min(cost_from_[tail], cost);

    const double key = costs[arc] + head_key;
    if (used_[arc] != 0) {
      key_[tail] = std::max(key_[tail], key);
      if (--unranked_heads_[tail] == 0) queue(tail);
    } else if (unranked_heads_[tail] == 0 && key < key_[tail]) {
      key_[tail] = key;
      queue(tail);
    }
  }
}

}  // namespace railcore::equilibrium
