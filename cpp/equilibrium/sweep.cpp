#include "equilibrium/sweep.hpp"

#include <algorithm>

namespace railcore::equilibrium {
namespace {

constexpr std::int32_t kArcsAhead = 32;

struct Stretch {
  const Graph& graph;
  const double* costs;
  Range<Node> nodes;
  Sweep::CostLanes* cost_from;
  Sweep::ArcLanes* first_arc;
};

template <int Width>
RAILCORE_INLINE void sweep_back(const Stretch& stretch) {
  using Doubles = Vector<double, Width>;
  constexpr std::size_t kParts = Sweep::kLanes / Width;
  const auto [graph, costs, nodes, cost_from, first_arc] = stretch;
  for (std::int32_t node = nodes.last - 1; node >= nodes.first; --node) {
    // Arc numbers ride along as doubles so that one comparison selects both cost and arc.
    std::array<Doubles, kParts> least;
    std::array<Doubles, kParts> chosen;
    least.fill(Doubles{} + kUnreachable);
    chosen.fill(Doubles{} - 1);
    for (const Arc arc : graph.out(Node{node})) {
      // On a large network, arcs lead beyond what the cache holds.
      prefetch_to_read(&cost_from[raw(graph.head(Arc{std::max(raw(arc) - kArcsAhead, 0)}))]);
      const double* onward = cost_from[raw(graph.head(arc))].lanes.data();
      const Doubles number = static_cast<double>(raw(arc)) - Doubles{};
      for (std::size_t part = 0; part < kParts; ++part) {
        const Doubles cost = load<Width>(onward + (part * Width)) + costs[raw(arc)];
        chosen[part] = cost < least[part] ? number : chosen[part];
        least[part] = cost < least[part] ? cost : least[part];
      }
    }
    for (std::size_t part = 0; part < kParts; ++part) {
      store(&cost_from[node].lanes[part * Width], least[part]);
      store(&first_arc[node].lanes[part * Width],
            convert<Vector<std::int32_t, Width>>(chosen[part]));
    }
  }
}

RAILCORE_AVX512 void sweep_avx512(const Stretch& stretch) { sweep_back<8>(stretch); }
RAILCORE_AVX2 void sweep_avx2(const Stretch& stretch) { sweep_back<4>(stretch); }

void sweep(const Stretch& stretch, InstructionSet instructions) {
  if (instructions == InstructionSet::kAvx512) {
    sweep_avx512(stretch);
  } else if (instructions == InstructionSet::kAvx2) {
    sweep_avx2(stretch);
  } else {
    sweep_back<2>(stretch);
  }
}

}  // namespace

Sweep::Sweep(const Graph& graph, InstructionSet instructions)
    : graph_(graph),
      instructions_(instructions),
      cost_from_(graph.node_count()),
      first_arc_(graph.node_count()) {}

void Sweep::run(const Table<Arc, double>& costs, std::span<const Node> sinks) {
  // The sweep pauses at each sink to set its lane to zero, which keeps that test out of the loop.
  std::int32_t swept = graph_.node_count();
  while (swept > 0) {
    std::int32_t pause = 0;
    for (const Node sink : sinks) {
      if (raw(sink) < swept) pause = std::max(pause, raw(sink));
    }
    sweep({.graph = graph_,
           .costs = costs.data(),
           .nodes = {pause, swept},
           .cost_from = cost_from_.data(),
           .first_arc = first_arc_.data()},
          instructions_);
    for (std::size_t lane = 0; lane < sinks.size(); ++lane) {
      if (raw(sinks[lane]) == pause) cost_from_[sinks[lane]].lanes[lane] = 0;
    }
    swept = pause;
  }
}

Routes Sweep::routes(int lane) const {
  return {.costs = &cost_from_[Node{0}].lanes[lane],
          .first_arcs = &first_arc_[Node{0}].lanes[lane],
          .stride = kLanes};
}

}  // namespace railcore::equilibrium
