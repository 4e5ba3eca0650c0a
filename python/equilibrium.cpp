#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <cstdint>

#include "bridge.hpp"
#include "core/require.hpp"
#include "equilibrium/entry.hpp"
#include "equilibrium/solve.hpp"

namespace railcore::bridge {
namespace {

using namespace equilibrium;
using namespace py::literals;
using std::int32_t;
using std::int64_t;

Network read_network(const py::object& network) {
  return {network.attr("nodes").cast<int32_t>(),
          {.tail = column<int32_t>(network, "tail"),
           .head = column<int32_t>(network, "head"),
           .free_time = column<double>(network, "free_time"),
           .capacity = column<double>(network, "capacity"),
           .alpha = column<double>(network, "alpha"),
           .beta = column<double>(network, "beta")}};
}

Demand read_demand(const Graph& graph, const py::object& demand) {
  return {graph,
          {.sink = column<int32_t>(demand, "sink"),
           .first_entry = column<int64_t>(demand, "first_entry"),
           .source = column<int32_t>(demand, "source"),
           .passengers = column<double>(demand, "passengers"),
           .group = column<int32_t>(demand, "group"),
           .group_count = demand.attr("groups").cast<int32_t>()}};
}

Table<Arc, Measures> read_measures(const Graph& graph, const py::object& measures) {
  if (measures.is_none()) return {};
  const auto values = measures.cast<py::array_t<double, py::array::c_style>>();
  require(
      values.ndim() == 2 && values.shape(0) == graph.arc_count() && values.shape(1) == kMeasures,
      "measures must have a row for each arc and three columns");
  const auto rows = values.unchecked<2>();
  Table<Arc, Measures> table(graph.arc_count());
  for (const Arc arc : graph.arcs()) {
    for (int k = 0; k < kMeasures; ++k) table[arc][k] = rows(graph.input_of(arc), k);
  }
  return table;
}

Start read_start(const Graph& graph, const Demand& demand, const py::object& given) {
  Start start;
  if (given.is_none()) return start;
  const auto flows = column<double>(given, "flow");
  require_size(flows, graph.arc_count(), "flow");
  require_each(flows, "flow", "from 0 to 1e15", [](double x) { return x >= 0 && x <= 1e15; });
  start.flows = Table<Arc, double>(graph.arc_count());
  for (const Arc arc : graph.arcs()) {
    start.flows[arc] = std::min(flows[graph.input_of(arc)], demand.total_passengers());
  }
  start.flows_meet_demand = given.attr("same_demand").cast<bool>();

  const auto first = column<int64_t>(given, "first_arc");
  const auto arcs = column<int32_t>(given, "arc");
  const auto shares = column<double>(given, "share");
  require_size(first, demand.destinations().size() + 1, "first_arc");
  require_offsets(first, arcs.size(), "first_arc");
  require_size(shares, arcs.size(), "share");
  for (const Destination destination : demand.destinations()) {
    const auto from = first[raw(destination)];
    const auto count = first[raw(destination) + 1] - from;
    start.bushes.push_back(bush_from_columns(
        graph, demand.sink(destination), arcs.subspan(from, count), shares.subspan(from, count)));
  }
  return start;
}

py::array_t<double> by_input(const Graph& graph, const Table<Arc, double>& values) {
  std::vector<double> ordered(graph.arc_count());
  for (const Arc arc : graph.arcs()) ordered[graph.input_of(arc)] = values[arc];
  return to_array(std::move(ordered));
}

py::tuple write_bushes(const Graph& graph, const std::vector<Bush>& bushes) {
  BushColumns columns(bushes, graph);
  return py::make_tuple(to_array(std::move(columns.first_arc)), to_array(std::move(columns.arc)),
                        to_array(std::move(columns.share)));
}

py::dict solve_equilibrium(const py::object& network_columns, const py::object& demand_columns,
                           Method method, double gap, int max_iterations, double time_limit,
                           int threads, InstructionSet instructions, const py::object& measures,
                           const py::object& warm_start, bool keep_bushes,
                           const py::object& on_progress) {
  StopToken stop = stop_on_ctrl_c(time_limit);
  const Network network = read_network(network_columns);
  const Demand demand = read_demand(network, demand_columns);
  const Problem problem{
      .network = network, .demand = demand, .measures = read_measures(network, measures)};
  Start start = read_start(network, demand, warm_start);
  Settings settings{.method = method,
                    .gap = gap,
                    .max_iterations = max_iterations,
                    .threads = threads,
                    .keep_bushes = keep_bushes,
                    .instructions = instructions,
                    .on_progress = {}};
  if (!on_progress.is_none()) {
    settings.on_progress = [&](const Checkpoint& now) {
      if (interrupted_during([&] { on_progress(now.iteration, now.relative_gap); })) {
        stop.interrupt();
      }
    };
  }
  Solution solution = [&] {
    const py::gil_scoped_release released;
    return solve(problem, settings, std::move(start), stop);
  }();

  py::list history;
  for (const Checkpoint& at : solution.history) {
    history.append(py::make_tuple(at.iteration, at.seconds, at.relative_gap, at.measured));
  }
  return py::dict(
      "flow"_a = by_input(network, solution.flows), "cost"_a = by_input(network, solution.costs),
      "objective"_a = network.beckmann_objective(solution.flows),
      "relative_gap"_a = solution.relative_gap, "iterations"_a = solution.iterations,
      "stop_reason"_a = solution.stop_reason, "history"_a = history,
      "least_cost"_a = to_array(std::move(solution.group_costs.least)),
      "unreached"_a = to_array(std::move(solution.group_costs.unreached)),
      "measures"_a = py::array_t<double>({std::ssize(solution.measures), py::ssize_t{kMeasures}},
                                         reinterpret_cast<const double*>(solution.measures.data())),
      "bushes"_a = write_bushes(network, solution.bushes), "seconds"_a = stop.elapsed_seconds());
}

py::dict spread(const py::object& network, const py::object& entrances, const py::object& rows) {
  const Graph graph = read_graph(network);
  const Entrances departures = read_entrances(entrances);
  const DemandRows demand{.sink = column<int32_t>(rows, "sink"),
                          .first_row = column<int64_t>(rows, "first_row"),
                          .origin = column<int32_t>(rows, "origin"),
                          .start = column<int32_t>(rows, "start"),
                          .end = column<int32_t>(rows, "end"),
                          .passengers = column<double>(rows, "passengers"),
                          .group = column<int32_t>(rows, "group"),
                          .source = column<int32_t>(rows, "source")};
  Entries entries = [&] {
    const py::gil_scoped_release released;
    return spread_demand(graph, departures, demand);
  }();
  return py::dict("first_entry"_a = to_array(std::move(entries.first_entry)),
                  "source"_a = to_array(std::move(entries.source)),
                  "passengers"_a = to_array(std::move(entries.passengers)),
                  "group"_a = to_array(std::move(entries.group)),
                  "served"_a = to_array(std::move(entries.served)),
                  "first_wait"_a = to_array(std::move(entries.first_wait)));
}

}  // namespace

void bind_equilibrium(py::module_& module) {
  py::native_enum<Method>(module, "Method", "enum.Enum")
      .value("frank_wolfe", Method::kFrankWolfe)
      .value("biconjugate", Method::kBiconjugate)
      .value("bush", Method::kBush)
      .finalize();
  module.def("solve_equilibrium", &solve_equilibrium, "network"_a, "demand"_a, py::kw_only(),
             "method"_a, "gap"_a, "max_iterations"_a, "time_limit"_a, "threads"_a, "instructions"_a,
             "measures"_a, "warm_start"_a, "keep_bushes"_a, "on_progress"_a);
  module.def("spread_demand", &spread, "network"_a, "entrances"_a, "rows"_a);
}

}  // namespace railcore::bridge
