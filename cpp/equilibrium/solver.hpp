// What the equilibrium methods share: threads with their workspaces, the gap, and when to stop.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/thread_pool.hpp"
#include "equilibrium/detours.hpp"
#include "equilibrium/grower.hpp"
#include "equilibrium/search.hpp"
#include "equilibrium/solve.hpp"
#include "equilibrium/sweep.hpp"

namespace railcore::equilibrium {

// The destinations that one task handles together.
enum class Bundle : std::int32_t {};

struct Workspace {
  Workspace(const Problem& problem, InstructionSet instructions);

  std::optional<Sweep> sweep;    // on an acyclic network
  std::optional<Search> search;  // on any other
  Grower grower;
  DetourFinder finder;
  Loader loader;
  Bush tree;
};

class Solver {
 public:
  using Visit = std::function<void(Destination, const Routes&, Workspace&)>;

  Solver(const Problem& given, const Settings& chosen, StopToken& token);

  Range<Bundle> bundles() const;
  Range<Destination> destinations(Bundle bundle) const;

  // Finds routes at solution.costs. Given bushes, the routes are such as they can grow by.
  void route(Bundle bundle, int worker, std::vector<Bush>* bushes, const Visit& visit);
  void route_all(std::vector<Bush>* bushes, const Visit& visit);

  // Runs on every destination in parallel.
  void for_each(const std::function<void(Destination, Workspace&)>& visit);

  // The flows of all that the workspaces' loaders have loaded since the last call.
  void collect_flows(Table<Arc, double>& flows);

  // Grows `start`'s bushes to serve the demand, and sets the solution's flows from them.
  void load_first(Start& start);

  // Adds up the measures along the bushes' routes, by group.
  void measure_bushes(const std::vector<Bush>& bushes, std::vector<Measures>& by_group);

  // Sets the gap and the groups' costs from solution.flows. `also` sees the cheapest routes.
  void measure_gap(const Visit& also = {});

  // Records a gap that is only estimated, for the history and the progress bar.
  void estimate_gap(double relative_gap) { record(relative_gap, false); }

  // Sets solution.stop_reason if the gap just measured is final.
  bool finished();

  const Network& network;
  const Demand& demand;
  const Table<Arc, Measures>& measures;
  const Settings& settings;
  StopToken& stop;
  ThreadPool pool;
  Solution solution;

 private:
  void record(double relative_gap, bool measured);

  std::vector<std::unique_ptr<Workspace>> workspaces_;
};

void run_frank_wolfe(Solver& solver, Start start);
void run_bush_method(Solver& solver, Start start);

}  // namespace railcore::equilibrium
