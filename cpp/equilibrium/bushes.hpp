// The bushes of all destinations, and what the equilibrium methods do with them.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/simd.hpp"
#include "equilibrium/bush.hpp"
#include "equilibrium/demand.hpp"
#include "equilibrium/detours.hpp"
#include "equilibrium/flow_totals.hpp"
#include "equilibrium/network.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

// A bundle, and the worker whose workspace may be used on it. Different bundles may run at once.
struct BundleTask {
  Bundle bundle;
  int worker;
};

class Bushes {
 public:
  Bushes() = default;
  Bushes(const Bushes&) = delete;
  Bushes& operator=(const Bushes&) = delete;
  virtual ~Bushes() = default;

  // Starts from `earlier`, which has a bush for each member of the bundle or none. Passengers whom
  // those have no way for take their cheapest routes.
  virtual void start(BundleTask task, const Table<Arc, double>& costs, std::span<Bush> earlier) = 0;

  // Drops unused arcs, opens cheaper ones and finds the detours of each member; flows do not
  // change. A route that would save less than `worthwhile` may stay closed. Returns the cost that
  // the passengers would save on their cheapest routes.
  virtual double update(BundleTask task, const Table<Arc, double>& costs, double worthwhile,
                        std::span<Detours> detours) = 0;

  virtual void add_least_costs(BundleTask task, const Table<Arc, double>& costs,
                               GroupCosts& totals) = 0;

  // As add_least_costs, and puts everyone on their cheapest route.
  virtual void replace_by_trees(BundleTask task, const Table<Arc, double>& costs,
                                GroupCosts& totals) = 0;

  virtual void load(BundleTask task, FlowTotals& totals) = 0;

  // Adds passengers * the mean of each measure over their routes to the groups' totals.
  virtual void measure(BundleTask task, const Table<Arc, Measures>& by_arc,
                       std::span<Measures> by_group) = 0;

  // Moves the members' bushes out, after which the bundle has none.
  virtual void release(Bundle bundle, std::span<Bush> bushes) = 0;

  virtual Forks& forks(Destination destination) = 0;
};

// For a timetable's network: sweeps in the order of the nodes serve a whole bundle at once.
std::unique_ptr<Bushes> acyclic_bushes(const Network& network, const Demand& demand, int workers,
                                       InstructionSet instructions);

// For any network: each destination has its own search and its own order of the nodes.
std::unique_ptr<Bushes> cyclic_bushes(const Network& network, const Demand& demand, int workers);

}  // namespace railcore::equilibrium
