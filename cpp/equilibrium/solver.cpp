#include "equilibrium/solver.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "core/require.hpp"

namespace railcore::equilibrium {
namespace {

// Below this a gap is rounding error, which no number of iterations removes.
constexpr double kSmallestGap = 1e-14;

int bundle_count(const Demand& demand) {
  return (demand.destinations().size() + Sweep::kLanes - 1) / Sweep::kLanes;
}

// No arc carries more than everyone, so this rules out overflow at every step of every method.
void require_finite_costs(const Network& network, const Demand& demand) {
  constexpr double kLargest = 1e120;
  const double everyone = std::max(demand.total_passengers(), 1.0);
  bool finite = everyone < kLargest;
  for (const Arc arc : network.arcs()) finite = finite && network.free_times()[arc] < kLargest;
  for (const Link link : network.links()) {
    finite = finite && network.crowding(link)(everyone) < kLargest;
  }
  require(finite, "costs would overflow: lower beta or the demand, or raise the capacity");
}

}  // namespace

Workspace::Workspace(const Problem& problem, InstructionSet instructions)
    : grower(problem.network, problem.demand),
      finder(problem.network, grower),
      loader(problem.network, problem.demand) {
  if (problem.network.acyclic()) {
    sweep.emplace(problem.network, instructions);
  } else {
    search.emplace(problem.network);
  }
}

Solver::Solver(const Problem& given, const Settings& chosen, StopToken& token)
    : network(given.network),
      demand(given.demand),
      measures(given.measures),
      settings(chosen),
      stop(token),
      pool(std::min(chosen.threads, bundle_count(given.demand) + 1)),
      workspaces_(pool.size()) {
  pool.run(pool.size(), [&](int task, int) {
    workspaces_[task] = std::make_unique<Workspace>(given, settings.instructions);
  });
  solution.flows = Table<Arc, double>(network.arc_count(), 0);
  solution.costs = network.free_times();
}

Range<Bundle> Solver::bundles() const { return {0, bundle_count(demand)}; }

Range<Destination> Solver::destinations(Bundle bundle) const {
  const std::int32_t first = raw(bundle) * Sweep::kLanes;
  return {first, std::min(first + Sweep::kLanes, demand.destinations().size())};
}

void Solver::route(Bundle bundle, int worker, std::vector<Bush>* bushes, const Visit& visit) {
  Workspace& work = *workspaces_[worker];
  const Range<Destination> members = destinations(bundle);
  if (work.sweep) {
    std::array<Node, Sweep::kLanes> sinks{};
    for (const Destination member : members)
      sinks[raw(member) - members.first] = demand.sink(member);
    work.sweep->run(solution.costs, std::span(sinks).first(members.size()));
    for (const Destination member : members) {
      visit(member, work.sweep->routes(raw(member) - members.first), work);
    }
  } else if (work.search) {
    for (const Destination member : members) {
      Bush* bush = bushes != nullptr ? &(*bushes)[raw(member)] : nullptr;
      const auto in_use =
          bush != nullptr ? work.loader.prune(member, *bush) : std::span<const Arc>();
      const Routes routes = work.search->run(solution.costs, demand.sink(member), in_use);
      if (bush != nullptr) work.loader.sort(*bush, routes);
      visit(member, routes, work);
    }
  }
}

void Solver::route_all(std::vector<Bush>* bushes, const Visit& visit) {
  pool.run(bundles().size(),
           [&](int task, int worker) { route(Bundle{task}, worker, bushes, visit); });
}

void Solver::for_each(const std::function<void(Destination, Workspace&)>& visit) {
  pool.run(demand.destinations().size(),
           [&](int task, int worker) { visit(Destination{task}, *workspaces_[worker]); });
}

void Solver::collect_flows(Table<Arc, double>& flows) {
  std::vector<Loader*> loaders;
  loaders.reserve(workspaces_.size());
  for (const auto& work : workspaces_) loaders.push_back(&work->loader);
  Loader::collect(loaders, flows);
}

void Solver::load_first(Start& start) {
  if (start.flows.size() > 0) network.costs_at(start.flows, solution.costs);
  start.bushes.resize(demand.destinations().size());
  route_all(&start.bushes, [&](Destination destination, const Routes& routes, Workspace& work) {
    Bush& bush = start.bushes[raw(destination)];
    work.grower.grow(destination, routes, solution.costs, kUnreachable, bush);
    work.loader.load(destination, bush);
  });
  collect_flows(solution.flows);
}

void Solver::measure_bushes(const std::vector<Bush>& bushes, std::vector<Measures>& by_group) {
  by_group.assign(demand.group_count(), Measures{});
  for_each([&](Destination destination, Workspace& work) {
    work.loader.measure(destination, bushes[raw(destination)], measures, by_group);
  });
}

void Solver::measure_gap(const Visit& also) {
  network.costs_at(solution.flows, solution.costs);
  solution.least_cost.assign(demand.group_count(), 0);
  solution.unreached.assign(demand.group_count(), 0);
  route_all(nullptr, [&](Destination destination, const Routes& routes, Workspace& work) {
    demand.for_each(destination, [&](Node source, double passengers, std::int32_t group) {
      const double cost = routes.cost_from(source);
      if (cost == kUnreachable) {
        solution.unreached[group] += passengers;
      } else {
        solution.least_cost[group] += passengers * cost;
      }
    });
    if (also) also(destination, routes, work);
  });

  // The gap is a small difference of large sums, so they get all the precision there is.
  long double paid = 0;
  for (const Arc arc : network.arcs()) paid += solution.flows[arc] * solution.costs[arc];
  const long double least =
      std::accumulate(solution.least_cost.begin(), solution.least_cost.end(), 0.0L);
  solution.relative_gap = paid > 0 ? std::max(static_cast<double>((paid - least) / paid), 0.0) : 0;
  record(solution.relative_gap, true);
}

void Solver::record(double relative_gap, bool measured) {
  solution.history.push_back({.iteration = solution.iterations,
                              .seconds = stop.elapsed_seconds(),
                              .relative_gap = relative_gap,
                              .measured = measured});
  if (settings.on_progress) settings.on_progress(solution.history.back());
}

bool Solver::finished() {
  if (solution.relative_gap <= settings.gap) {
    solution.stop_reason = StopReason::kGap;
  } else if (stop.stop_requested()) {
    solution.stop_reason = stop.reason();
  } else if (solution.iterations >= settings.max_iterations) {
    solution.stop_reason = StopReason::kIterationLimit;
  }
  return solution.stop_reason != StopReason::kRunning;
}

Solution solve(const Problem& problem, const Settings& settings, Start start, StopToken& stop) {
  require(settings.gap >= 0, "gap must not be negative");
  require(settings.instructions <= widest_instruction_set(),
          "this processor lacks the instruction set asked for");
  require_finite_costs(problem.network, problem.demand);
  Settings attainable = settings;
  attainable.gap = std::max(settings.gap, kSmallestGap);
  Solver solver(problem, attainable, stop);
  if (settings.method == Method::kBush) {
    run_bush_method(solver, std::move(start));
  } else {
    run_frank_wolfe(solver, std::move(start));
  }
  return std::move(solver.solution);
}

}  // namespace railcore::equilibrium
