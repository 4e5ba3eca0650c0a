#include "equilibrium/solver.hpp"

#include <algorithm>
#include <utility>

#include "core/require.hpp"
#include "equilibrium/compensated_sum.hpp"

namespace railcore::equilibrium {
namespace {

// Below this a gap is rounding error, which no number of iterations removes.
constexpr double kSmallestGap = 1e-14;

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

Solver::Solver(const Problem& given, const Settings& chosen, StopToken& token)
    : network(given.network),
      demand(given.demand),
      measures(given.measures),
      settings(chosen),
      stop(token),
      pool(std::min(chosen.threads, demand.bundles().size() + 1)),
      bushes(network.acyclic() ? acyclic_bushes(network, demand, pool.size(), chosen.instructions)
                               : cyclic_bushes(network, demand, pool.size())) {
  totals_.reserve(pool.size());
  for (int worker = 0; worker < pool.size(); ++worker) {
    totals_.emplace_back(network, demand.total_passengers());
  }
  solution.flows = Table<Arc, double>(network.arc_count(), 0);
  solution.costs = network.free_times();
}

void Solver::for_each(const std::function<void(BundleTask)>& visit) {
  pool.run(demand.bundles().size(),
           [&](int task, int worker) { visit({.bundle = Bundle{task}, .worker = worker}); });
}

void Solver::load_first(Start& start) {
  if (start.flows.size() > 0) network.costs_at(start.flows, solution.costs);
  for_each([&](BundleTask task) {
    bushes->start(task, solution.costs,
                  start.bushes.empty() ? std::span<Bush>() : part_of(start.bushes, task.bundle));
    bushes->load(task, totals_[task.worker]);
  });
  FlowTotals::collect(totals_, solution.flows);
}

// Where trains are crowded, the later batches avoid those that the earlier ones have filled, which
// saves the dearest of the rounds. Elsewhere everyone takes the route that is cheapest when empty.
void Solver::load_incrementally(std::int32_t batch_size, double crowded_share) {
  const std::int32_t count = demand.bundles().size();
  for (std::int32_t first = 0; first < count; first += batch_size) {
    if (first > 0) price_if_crowded(crowded_share);
    pool.run(std::min(batch_size, count - first), [&](int number, int worker) {
      const BundleTask task{.bundle = Bundle{first + number}, .worker = worker};
      bushes->start(task, solution.costs, {});
      bushes->load(task, totals_[worker]);
    });
  }
  FlowTotals::collect(totals_, solution.flows);
}

void Solver::price_if_crowded(double crowded_share) {
  double crowding = 0;
  double free_time = 0;
  for (const Link link : network.links()) {
    const Arc arc = network.arc_of(link);
    const double flow = solution.flows[arc] = FlowTotals::sum(totals_, arc);
    crowding += flow * network.crowding(link)(flow);
    free_time += flow * network.free_times()[arc];
  }
  if (crowding > crowded_share * (crowding + free_time)) {
    network.costs_at(solution.flows, solution.costs);
  }
}

void Solver::load(Table<Arc, double>& flows) {
  for_each([&](BundleTask task) { bushes->load(task, totals_[task.worker]); });
  FlowTotals::collect(totals_, flows);
}

void Solver::measure_routes(std::vector<Measures>& by_group) {
  by_group.assign(demand.group_count(), Measures{});
  for_each([&](BundleTask task) { bushes->measure(task, measures, by_group); });
}

void Solver::keep_bushes() {
  solution.bushes.resize(demand.destinations().size());
  for_each([&](BundleTask task) {
    bushes->release(task.bundle, part_of(solution.bushes, task.bundle));
  });
}

void Solver::measure_gap_by(Pricing pricing) {
  network.costs_at(solution.flows, solution.costs);
  GroupCosts& totals = solution.group_costs;
  totals.least.assign(demand.group_count(), 0);
  totals.unreached.assign(demand.group_count(), 0);
  for_each([&](BundleTask task) { std::invoke(pricing, *bushes, task, solution.costs, totals); });

  // The gap is a small difference of large sums, so they get all the precision there is.
  CompensatedSum sum;
  for (const Arc arc : network.arcs()) sum.add(solution.flows[arc] * solution.costs[arc]);
  const double paid = sum.value();
  for (const double least : totals.least) sum.add(-least);
  solution.relative_gap = paid > 0 ? std::max(sum.value() / paid, 0.0) : 0;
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
