#include "core/graph.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <ranges>
#include <utility>
#include <vector>

#include "core/require.hpp"

namespace railcore {
namespace {

// Where each node's arcs begin once arcs are sorted by `ends`.
Table<Node, std::int32_t> first_positions(std::span<const std::int32_t> ends,
                                          const Table<Node, Node>& number) {
  Table<Node, std::int32_t> first(number.size() + 1, 0);
  for (const std::int32_t end : ends) ++first[Node{raw(number[Node{end}]) + 1}];
  std::partial_sum(first.data(), first.data() + first.size(), first.data());
  return first;
}

}  // namespace

Graph::Graph(std::int32_t node_count, std::span<const std::int32_t> tails,
             std::span<const std::int32_t> heads) {
  constexpr std::int32_t kMost = std::numeric_limits<std::int32_t>::max() / 8;
  require(node_count >= 0 && node_count <= kMost && std::cmp_less_equal(tails.size(), kMost),
          "a network has from 0 to 268 million nodes and arcs");
  require_size(heads, tails.size(), "head");
  require_indices(tails, node_count, "tail");
  require_indices(heads, node_count, "head");

  node_of_input_ = Table<Node, Node>(node_count);
  for (const Node node : nodes()) node_of_input_[node] = node;
  index_arcs(tails, heads);
  acyclic_ = renumber_if_acyclic();
  const auto is_moved = [&](std::int32_t input) { return raw(node_of_input(input)) != input; };
  if (std::ranges::any_of(std::views::iota(0, node_count), is_moved)) index_arcs(tails, heads);
}

void Graph::index_arcs(std::span<const std::int32_t> tails, std::span<const std::int32_t> heads) {
  const auto count = static_cast<std::int32_t>(tails.size());
  first_out_ = first_positions(tails, node_of_input_);
  first_in_ = first_positions(heads, node_of_input_);
  tail_ = head_ = Table<Arc, Node>(count);
  arc_of_input_ = Table<Arc, Arc>(count);
  input_of_arc_ = Table<Arc, std::int32_t>(count);
  in_ = Table<Arc, InArc>(count);

  auto next_out = first_out_;
  auto next_in = first_in_;
  for (std::int32_t input = 0; input < count; ++input) {
    const Node tail = node_of_input(tails[input]);
    const Node head = node_of_input(heads[input]);
    const Arc arc{next_out[tail]++};
    tail_[arc] = tail;
    head_[arc] = head;
    arc_of_input_[Arc{input}] = arc;
    input_of_arc_[arc] = input;
    in_[Arc{next_in[head]++}] = {.tail = tail, .arc = arc};
  }
}

// Depth-first search from the highest node down, which moves a node only when an arc demands it.
// A caller's order (by time, for a timetable) therefore survives, and with it cache locality.
bool Graph::renumber_if_acyclic() {
  constexpr Node kOnPath{-2};
  Table<Node, Node> number(node_count(), kNone<Node>);
  std::int32_t unused = node_count();
  std::vector<std::pair<Node, Range<Arc>>> path;
  const auto enter = [&](Node node) {
    number[node] = kOnPath;
    path.emplace_back(node, out(node));
  };
  for (std::int32_t root = node_count() - 1; root >= 0; --root) {
    if (number[Node{root}] == kNone<Node>) enter(Node{root});
    while (!path.empty()) {
      auto& [node, untried] = path.back();
      if (untried.empty()) {
        number[node] = Node{--unused};
        path.pop_back();
        continue;
      }
      const Node next = head(Arc{untried.first++});
      if (number[next] == kOnPath) return false;
      if (number[next] == kNone<Node>) enter(next);
    }
  }
  node_of_input_ = std::move(number);
  return true;
}

}  // namespace railcore
