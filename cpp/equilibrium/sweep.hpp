// Cheapest routes on an acyclic network: one backward sweep serves eight destinations.
// It keeps every node's labels for those who trace routes; the solvers use BundleRouter.
#pragma once

#include <array>
#include <span>

#include "core/graph.hpp"
#include "core/simd.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

class Sweep {
 public:
  static constexpr int kLanes = 8;

  Sweep(const Graph& graph, InstructionSet instructions);

  // Takes up to kLanes sinks. Of equally cheap arcs, the first wins.
  void run(const Table<Arc, double>& costs, std::span<const Node> sinks);
  Routes routes(int lane) const;

  struct alignas(64) CostLanes {
    std::array<double, kLanes> lanes;
  };
  struct alignas(32) ArcLanes {
    std::array<std::int32_t, kLanes> lanes;
  };

  const ArcLanes& first_arcs(Node node) const { return first_arc_[node]; }

 private:
  const Graph& graph_;
  InstructionSet instructions_;
  Table<Node, CostLanes> cost_from_;
  Table<Node, ArcLanes> first_arc_;
};

}  // namespace railcore::equilibrium
