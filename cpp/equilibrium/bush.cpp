#include "equilibrium/bush.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace railcore::equilibrium {

Way Forks::add_renewed(const Forks& old, Way way, double passengers, Arc cheapest,
                       std::vector<ForkChoice>& choices) {
  const std::int32_t first_branch = arc.size();
  ForkChoice choice{.cheapest = kNone<Branch>, .busiest = Branch{first_branch}};
  old.for_each_share(way, [&](Arc taken, double share) {
    const Branch branch = add_branch(taken, passengers * share);
    if (taken == cheapest) choice.cheapest = branch;
    if (flow[branch] > flow[choice.busiest]) choice.busiest = branch;
  });
  if (choice.cheapest == kNone<Branch>) choice.cheapest = add_branch(cheapest, 0);
  if (arc.size() - first_branch == 1) {
    arc.pop();
    flow.pop();
    return Way::only(cheapest);
  }
  choices.push_back(choice);
  return add_fork(first_branch);
}

void Forks::clear() {
  ranges.clear();
  arc.clear();
  flow.clear();
}

void Bush::clear() {
  ways.clear();
  forks.clear();
}

BushColumns::BushColumns(std::span<const Bush> bushes, const Graph& graph) {
  std::size_t most = 0;
  for (const Bush& bush : bushes) most += bush.ways.size() + bush.forks.arc.size();
  arc.reserve(most);
  share.reserve(most);
  for (const Bush& bush : bushes) append(bush, graph);
}

void BushColumns::append(const Bush& bush, const Graph& graph) {
  for (const Way way : bush.ways) {
    bush.forks.for_each_share(way, [&](Arc taken, double taken_share) {
      arc.push_back(graph.input_of(taken));
      share.push_back(taken_share);
    });
  }
  first_arc.push_back(static_cast<std::int64_t>(arc.size()));
}

Bush bush_from_columns(const Graph& graph, Node sink, std::span<const std::int32_t> arcs,
                       std::span<const double> shares) {
  constexpr const char* kMisfit = "the warm start comes from a network with other arcs";
  require_size(shares, arcs.size(), "share");
  require_indices(arcs, graph.arc_count(), "arc");
  require_each(shares, "share", "from 0 to 1", [](double x) { return x >= 0 && x <= 1; });
  const auto arc_at = [&](std::size_t at) { return graph.arc_of_input(arcs[at]); };

  Table<Arc, std::uint8_t> listed(graph.arc_count(), 0);
  for (std::size_t at = 0; at < arcs.size(); ++at) {
    require(listed[arc_at(at)]++ == 0, "the warm start lists an arc twice");
  }

  // Going upstream, every head must already be known to reach the sink, and no tail may be.
  Bush bush;
  Table<Node, std::uint8_t> reaches_sink(graph.node_count(), 0);
  reaches_sink[sink] = 1;
  for (std::size_t last = arcs.size(); last > 0;) {
    const Node node = graph.tail(arc_at(last - 1));
    std::size_t first = last;
    for (; first > 0 && graph.tail(arc_at(first - 1)) == node; --first) {
      require(reaches_sink[graph.head(arc_at(first - 1))] != 0, kMisfit);
    }
    require(reaches_sink[node] == 0, kMisfit);
    reaches_sink[node] = 1;
    if (last - first == 1) {
      bush.ways.push_back(Way::only(arc_at(first)));
    } else {
      const std::int32_t first_branch = bush.forks.arc.size();
      for (std::size_t at = first; at < last; ++at) bush.forks.add_branch(arc_at(at), shares[at]);
      bush.ways.push_back(bush.forks.add_fork(first_branch));
    }
    last = first;
  }
  std::ranges::reverse(bush.ways);
  if (graph.acyclic()) {
    std::ranges::sort(bush.ways, {}, [&](Way way) { return bush.node_of(way, graph); });
  }
  return bush;
}

}  // namespace railcore::equilibrium
