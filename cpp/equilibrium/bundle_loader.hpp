// Follows passengers through a bundle's bushes: flows by arc, and sums along routes by group.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "equilibrium/bundle_router.hpp"
#include "equilibrium/flow_totals.hpp"

namespace railcore::equilibrium {

// One thread's workspace.
class BundleLoader {
 public:
  BundleLoader(const Graph& graph, const Stages& stages, const Demand& demand,
               InstructionSet instructions);

  void load(Bundle bundle, const BushBundle& bushes, FlowTotals& totals);

  // Sets the flow of each deviation.
  void find_flows(Bundle bundle, const BushBundle& bushes, std::span<Deviation> deviations);

  // Adds passengers * the mean of each measure over their routes to the groups' totals.
  void measure(Bundle bundle, const BushBundle& bushes, const Table<Arc, Measures>& by_arc,
               std::span<Measures> by_group);

 private:
  std::span<const Arc> arcs_in_use(const Stage& stage, const BushBundle& bushes);
  void carry(Bundle bundle, const BushBundle& bushes, std::span<Deviation> deviations,
             FlowTotals* totals);

  const Graph& graph_;
  const Stages& stages_;
  const Demand& demand_;
  InstructionSet instructions_;
  Table<Slot, Lanes> inflow_;
  std::array<Table<Slot, Lanes>, kMeasures> onward_;
  std::vector<Arc> in_use_;
};

}  // namespace railcore::equilibrium
