// What the equilibrium methods share: threads, the bushes, the gap, and when to stop.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/thread_pool.hpp"
#include "equilibrium/bushes.hpp"
#include "equilibrium/solve.hpp"

namespace railcore::equilibrium {

class Solver {
 public:
  Solver(const Problem& given, const Settings& chosen, StopToken& token);

  // Grows `start`'s bushes to serve the demand, and sets the solution's flows from them.
  void load_first(Start& start);

  // The same from nothing, a batch of bundles at a time.
  void load_incrementally(std::int32_t batch_size, double crowded_share);

  // Sets `flows` to those of the bushes.
  void load(Table<Arc, double>& flows);

  // Adds up the measures along the bushes' routes, by group.
  void measure_routes(std::vector<Measures>& by_group);

  // Sets the costs, the gap and the groups' costs from solution.flows.
  void measure_gap() { measure_gap_by(&Bushes::add_least_costs); }
  // The same, and replaces the bushes by the trees of the cheapest routes.
  void measure_gap_and_reroute() { measure_gap_by(&Bushes::replace_by_trees); }

  // Records a gap that is only estimated, for the history and the progress bar.
  void estimate_gap(double relative_gap) { record(relative_gap, false); }

  // Sets solution.stop_reason if the gap just measured is final.
  bool finished();

  // Moves the bushes to the solution.
  void keep_bushes();

  // The part of a list by destination that belongs to the bundle.
  template <class T>
  std::span<T> part_of(std::vector<T>& items, Bundle bundle) const {
    const Range<Destination> members = demand.members(bundle);
    return std::span(items).subspan(members.first, members.size());
  }

  const Network& network;
  const Demand& demand;
  const Table<Arc, Measures>& measures;
  const Settings& settings;
  StopToken& stop;
  ThreadPool pool;
  std::unique_ptr<Bushes> bushes;
  Solution solution;

 private:
  using Pricing = void (Bushes::*)(BundleTask, const Table<Arc, double>&, GroupCosts&);

  // Runs on every bundle in parallel.
  void for_each(const std::function<void(BundleTask)>& visit);
  void price_if_crowded(double crowded_share);
  void measure_gap_by(Pricing pricing);
  void record(double relative_gap, bool measured);

  std::vector<FlowTotals> totals_;  // by worker
};

void run_frank_wolfe(Solver& solver, Start start);
void run_bush_method(Solver& solver, Start start);

}  // namespace railcore::equilibrium
