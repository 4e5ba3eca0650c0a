// Cheapest routes to a bundle's destinations, by one backward sweep over an acyclic network.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/simd.hpp"
#include "equilibrium/bundle.hpp"
#include "equilibrium/routes.hpp"
#include "equilibrium/stages.hpp"

namespace railcore::equilibrium {

// At a fork, an arc that is neither in use nor the cheapest, but much cheaper than those in use.
enum class Alternative : std::int32_t {};

// A node at which a bush does something other than take the cheapest arc alone.
struct Deviation {
  Node node;
  std::int32_t lane;
  Way way;
  Arc cheapest;
  Range<Alternative> alternatives;
  double surcharge;  // on the cheapest route, for the mean passenger who leaves the node
  double flow;       // through the node; BundleLoader finds it
};

// One thread's workspace.
class BundleRouter {
 public:
  BundleRouter(const Graph& graph, const Stages& stages, const Demand& demand,
               InstructionSet instructions);

  void add_least_costs(Bundle bundle, const Table<Arc, double>& costs, GroupCosts& totals);

  // Sets the lanes in which each arc is the cheapest out of its tail; of equal arcs the first wins.
  // Returns the deviations of `bushes` by node, valid until the next call. `totals` may be null.
  std::span<Deviation> route(Bundle bundle, const Table<Arc, double>& costs,
                             const BushBundle& bushes, Table<Arc, LaneSet>& cheapest,
                             GroupCosts* totals);

  // Those of the deviations returned last.
  const Table<Alternative, Arc>& alternatives() const { return alternatives_; }

 private:
  double surcharge(Arc arc, int lane, const Table<Arc, double>& costs) const;
  void add_deviation(Node node, int lane, Way way, const Table<Arc, double>& costs,
                     const Forks& forks, const Table<Arc, LaneSet>& cheapest);
  void add_alternatives(Deviation& deviation, const Table<Arc, double>& costs, const Forks& forks);
  void label(Bundle bundle, const Stage& stage, const Table<Arc, double>& costs, LaneSet* leading);
  void price_entries(const Stage& stage, BundleEntries& entries, GroupCosts& totals) const;
  void compare(const Stage& stage, const Table<Arc, double>& costs, const BushBundle& bushes,
               const Table<Arc, LaneSet>& cheapest, std::size_t& forks_left);

  const Graph& graph_;
  const Stages& stages_;
  const Demand& demand_;
  InstructionSet instructions_;
  Table<Slot, Lanes> cost_from_;
  std::vector<Deviation> deviations_;
  Table<Alternative, Arc> alternatives_;
  std::vector<std::pair<double, Arc>> candidates_;
};

}  // namespace railcore::equilibrium
