#include "equilibrium/ordered_search.hpp"

#include <algorithm>
#include <bit>

#include "core/radix_sort.hpp"

namespace railcore::equilibrium {
namespace {

// Beyond these, Dijkstra's search is quicker.
constexpr int kMostPasses = 16;
constexpr std::int64_t kMostMovesPerNode = 16;

}  // namespace

OrderedSearch::OrderedSearch(const Graph& graph)
    : graph_(graph),
      key_(graph.node_count()),
      ranked_key_(graph.node_count()),
      cost_from_(graph.node_count()),
      first_arc_(graph.node_count()),
      rank_(graph.node_count()),
      ranked_(graph.node_count()),
      in_use_(graph.node_count()),
      unused_(graph.node_count()) {}

void OrderedSearch::set_costs(const Table<Arc, double>& costs) {
  fans_.resize(graph_.node_count());
  for (const Node node : graph_.nodes()) {
    const Range<Arc> arcs = graph_.out(node);
    std::size_t place = raw(node);
    for (std::int32_t first = arcs.first;; first += kFan) {
      Fan& fan = fans_[place] = {.cost = {}, .head = {}, .first_arc = first, .next = 0};
      fan.cost.fill(kUnreachable);
      for (int k = 0; k < std::min(kFan, arcs.last - first); ++k) {
        fan.cost[k] = costs[Arc{first + k}];
        fan.head[k] = raw(graph_.head(Arc{first + k}));
      }
      if (first + kFan >= arcs.last) break;
      place = fans_.size();
      fan.next = static_cast<std::int32_t>(place);
      fans_.emplace_back();
    }
  }
}

// Calls visit(arc, head, cost).
template <class Visit>
void OrderedSearch::for_each_arc(Node node, Visit visit) const {
  for (const Fan* fan = &fans_[raw(node)];; fan = &fans_[fan->next]) {
    for (int k = 0; k < kFan; ++k) visit(fan->first_arc + k, fan->head[k], fan->cost[k]);
    if (fan->next == 0) return;
  }
}

// The passes of Bellman and Ford over `nodes`; the keys of all others are fixed.
bool OrderedSearch::settle_keys(std::span<const Node> nodes) {
  for (int pass = 0; pass < kMostPasses; ++pass) {
    bool fell = false;
    for (const Node node : nodes) {
      double key = kUnreachable;
      for_each_arc(node, [&](std::int32_t, std::int32_t head, double cost) {
        key = std::min(key, cost + key_[head]);
      });
      fell |= key < key_[raw(node)];
      key_[raw(node)] = key;
    }
    if (!fell) return true;
  }
  return false;
}

// Stable, so that an arc in use that costs nothing keeps its head before its tail. A radix sort by
// the leading bits leaves next to nothing for the insertion sort to do.
bool OrderedSearch::sort_by_key(std::span<const Node> order) {
  constexpr std::int64_t kLargest = (1 << 18) - 1;
  constexpr int kDroppedBits = 38;  // which leaves 16 octaves of 16,384 steps
  const auto bits_of = [&](Node node) {
    return std::bit_cast<std::int64_t>(key_[raw(node)]) >> kDroppedBits;
  };
  std::int64_t highest = 0;
  for (const Node node : order) highest = std::max(highest, bits_of(node));
  sorted_.resize(order.size());
  std::ranges::transform(order, sorted_.begin(), [&](Node node) {
    const std::int64_t rough = std::max<std::int64_t>(bits_of(node) - highest + kLargest, 0);
    return Keyed{.rough_key = static_cast<std::uint32_t>(rough), .node = node};
  });
  radix_sort(sorted_, spare_, kLargest, [](const Keyed& item) { return item.rough_key; });

  std::int64_t moves_left = kMostMovesPerNode * std::ssize(order);
  for (std::size_t next = 1; next < sorted_.size() && moves_left >= 0; ++next) {
    const auto key_at = [&](std::size_t at) { return key_[raw(sorted_[at].node)]; };
    for (std::size_t at = next; at > 0 && key_at(at) < key_at(at - 1); --at, --moves_left) {
      std::swap(sorted_[at], sorted_[at - 1]);
    }
  }
  return moves_left >= 0;
}

// Each node takes its cheapest arc to a node before it. This fails if a tie has put an unused node
// before the one that it owes its key to, which could hide a route.
bool OrderedSearch::choose_arcs() {
  std::ranges::fill(cost_from_, kUnreachable);
  std::ranges::fill(ranked_key_, kUnreachable);
  std::ranges::fill(rank_, -1);
  const Node sink = sorted_.front().node;
  cost_from_[raw(sink)] = ranked_key_[raw(sink)] = 0;
  first_arc_[raw(sink)] = raw(kNone<Arc>);
  bool hidden = false;
  for (const Keyed& item : std::span(sorted_).subspan(1)) {
    double least = kUnreachable;
    double key = kUnreachable;
    std::int32_t cheapest = 0;
    for_each_arc(item.node, [&](std::int32_t arc, std::int32_t head, double cost) {
      // Arithmetic, because a compiler would make an unpredictable branch of a condition.
      cheapest += (arc - cheapest) & -static_cast<int>(cost + cost_from_[head] < least);
      least = std::min(least, cost + cost_from_[head]);
      key = std::min(key, cost + ranked_key_[head]);
    });
    const std::int32_t node = raw(item.node);
    hidden |= key > key_[node];
    cost_from_[node] = least;
    ranked_key_[node] = key_[node];
    first_arc_[node] = cheapest;
  }
  return !hidden;
}

std::optional<Routes> OrderedSearch::run(std::span<Node> order, std::span<const Arc> in_use,
                                         const Table<Arc, double>& costs) {
  if (order.empty()) return {};
  std::ranges::fill(key_, kUnreachable);
  std::ranges::fill(in_use_, 0);
  key_[raw(order.front())] = 0;
  for (const Arc arc : in_use) {
    key_[raw(graph_.tail(arc))] = 0;
    in_use_[raw(graph_.tail(arc))] = 1;
  }
  for (std::size_t at = in_use.size(); at-- > 0;) {
    double& key = key_[raw(graph_.tail(in_use[at]))];
    key = std::max(key, costs[in_use[at]] + key_[raw(graph_.head(in_use[at]))]);
  }
  std::size_t unused = 0;
  for (const Node node : order.subspan(1)) {
    unused_[unused] = node;
    unused += 1 - in_use_[raw(node)];
  }
  if (!settle_keys({unused_.data(), unused}) || !sort_by_key(order) || !choose_arcs()) return {};

  for (std::size_t at = 0; at < order.size(); ++at) {
    const std::int32_t rank = graph_.node_count() - 1 - static_cast<std::int32_t>(at);
    ranked_[rank] = order[at] = sorted_[at].node;
    rank_[raw(order[at])] = rank;
  }
  return Routes{.costs = cost_from_.data(),
                .first_arcs = first_arc_.data(),
                .ranks = rank_.data(),
                .ranked = ranked_.data()};
}

std::optional<Routes> OrderedSearch::least_costs(std::span<const Node> order) {
  if (order.empty()) return {};
  std::ranges::fill(key_, kUnreachable);
  key_[raw(order.front())] = 0;
  if (!settle_keys(order.subspan(1))) return {};
  return Routes{.costs = key_.data(), .first_arcs = nullptr};
}

}  // namespace railcore::equilibrium
