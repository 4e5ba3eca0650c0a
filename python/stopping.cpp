#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <cstdint>

#include "bridge.hpp"
#include "stopping/search.hpp"
#include "stopping/solver.hpp"

namespace railcore::bridge::for_stopping {
namespace {

using namespace stopping;
using namespace py::literals;
using std::int32_t;

Network read_network(const py::object& given) {
  const auto indices = [&](const char* name) { return column<int32_t>(given, name); };
  const auto amounts = [&](const char* name) { return column<double>(given, name); };
  return {{.stations = field(given, "stations"),
           .node_station = indices("node_station"),
           .tail = indices("tail"),
           .head = indices("head"),
           .nonstop = amounts("nonstop"),
           .use_service = indices("use_service"),
           .use_arc = indices("use_arc"),
           .train_capacity = amounts("train_capacity"),
           .origin = indices("origin"),
           .destination = indices("destination"),
           .passengers = amounts("passengers")},
          {field<double>(given, "stop_time"), field<double>(given, "boarding_time"),
           field<double>(given, "alpha"), field<double>(given, "beta")}};
}

py::dict solve_pattern(const py::object& given, std::vector<std::uint8_t> stops,
                       std::vector<int32_t> trains, double gap, InstructionSet instructions) {
  const Network network = read_network(given);
  const Pattern pattern{std::move(stops), std::move(trains)};
  network.check(pattern);
  Routes routes;
  const Outcome outcome = [&] {
    const py::gil_scoped_release released;
    return Solver(network, usable(instructions)).solve(pattern, routes, gap);
  }();
  return py::dict("seconds"_a = outcome.cost, "gap"_a = outcome.gap(),
                  "flow"_a = to_array(std::move(routes.flow)));
}

py::dict as_dict(const Descent& descent) {
  py::list steps;
  for (const auto& [state, value, evaluations] : descent.steps) {
    steps.append(py::make_tuple(state.level, state.trains, value, evaluations));
  }
  return py::dict("steps"_a = steps, "evaluations"_a = descent.evaluations,
                  "rejected"_a = descent.rejected, "remembered"_a = descent.remembered,
                  "worst_gap"_a = descent.worst_gap);
}

py::dict search_patterns(const py::object& given, const py::object& free, const py::object& rules,
                         double time_limit, const py::object& on_progress) {
  const Network network = read_network(given);
  const Choices choices(column<int32_t>(free, "node_place"), column<int32_t>(free, "node_level"),
                        column<int32_t>(free, "top_level"), column<int32_t>(free, "path"));
  const State start{field<std::vector<int32_t>>(free, "level"),
                    field<std::vector<int32_t>>(free, "trains")};
  const SearchSettings settings{
      .strategy = field<Strategy>(rules, "strategy"),
      .restarts = field(rules, "restarts"),
      .patience = field(rules, "patience"),
      .gather = field(rules, "gather"),
      .gap = field<double>(rules, "gap"),
      .reject_early = field<bool>(rules, "reject_early"),
      .scatter = field<bool>(rules, "scatter"),
      .seed = field<std::uint64_t>(rules, "seed"),
      .threads = field(rules, "threads"),
      .instructions = usable(field<InstructionSet>(rules, "instructions"))};
  StopToken stop = stop_on_ctrl_c(time_limit);
  const auto report = [&, wanted = !on_progress.is_none()](int done, std::int64_t evaluations) {
    if (wanted && interrupted_during([&] { on_progress(done, evaluations); })) stop.interrupt();
  };
  const std::vector<Descent> descents = [&] {
    const py::gil_scoped_release released;
    return search(network, choices, start, settings, stop, report);
  }();
  py::list restarts;
  for (const Descent& descent : descents) restarts.append(as_dict(descent));
  return py::dict("restarts"_a = restarts, "stop_reason"_a = early_stop(stop));
}

}  // namespace

void bind(py::module_& module) {
  py::native_enum<Strategy>(module, "Strategy", "enum.Enum")
      .value("adaptive", Strategy::kAdaptive)
      .value("first", Strategy::kFirst)
      .value("best", Strategy::kBest)
      .value("best_open_first", Strategy::kBestOpenFirst)
      .finalize();
  module.def("solve_pattern", &solve_pattern, "network"_a, "stops"_a, "trains"_a, py::kw_only(),
             "gap"_a, "instructions"_a);
  module.def("search_patterns", &search_patterns, "network"_a, "choices"_a, "settings"_a,
             py::kw_only(), "time_limit"_a, "on_progress"_a);
}

}  // namespace railcore::bridge::for_stopping
