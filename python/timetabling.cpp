#include <pybind11/stl.h>

#include <cstdint>
#include <utility>

#include "bridge.hpp"
#include "core/require.hpp"
#include "journeys.hpp"
#include "timetabling/trials.hpp"

namespace railcore::bridge::for_timetabling {
namespace {

using namespace timetabling;
using namespace py::literals;
using operations::Schedule;
using std::int32_t;

constexpr int32_t kDay = 86'400;

Table<Row, Passage> read_rows(const py::object& given, int32_t ways) {
  const auto [way, nonstop, braking, dwell, starting, arrival, departure, calls, loop, fixed] =
      columns(given, "way", "nonstop", "braking", "dwell", "starting", "arrival", "departure",
              "calls", "loop", "fixed");
  require_indices_or_none(way, ways, "way");
  for (const auto seconds : {nonstop, braking, dwell, starting}) {
    require_indices(seconds, kDay, "seconds");
  }
  require_times(arrival, "arrival");
  require_times(departure, "departure");
  Table<Row, Passage> rows;
  for (std::size_t at = 0; at < way.size(); ++at) {
    rows.append({kNone<Trip>, Way{at == 0 ? -1 : way[at - 1]}, Way{way[at]}, nonstop[at],
                 braking[at], dwell[at], starting[at], arrival[at], departure[at], calls[at] != 0,
                 loop[at] != 0, fixed[at] != 0});
  }
  return rows;
}

Railway read_railway(const py::object& given) {
  Railway railway{{}, {}, {}, {}, field(given, "ways"), field(given, "min_headway")};
  require(railway.ways >= 0 && railway.min_headway >= 0 && railway.min_headway <= kDay,
          "ways and min_headway must not be negative, nor that over a day");
  railway.rows = read_rows(given.attr("rows"), railway.ways);
  const auto first_row = column<int32_t>(given, "first_row");
  require_offsets(first_row, railway.rows.size(), "first_row");
  for (std::size_t at = 0; at + 1 < first_row.size(); ++at) {
    const Range<Row> rows{first_row[at], first_row[at + 1]};
    require(rows.size() > 1 && railway.rows[Row{rows.last - 1}].way_out == kNone<Way>,
            "a trip must have two rows or more, and no way on from its last");
    const Trip trip = railway.trips.append(rows);
    for (const Row row : rows) railway.rows[row].trip = trip;
  }
  const auto pathed = column<int32_t>(given, "pathed");
  require_indices(pathed, railway.trips.size(), "pathed");
  require(std::ranges::adjacent_find(pathed, std::greater_equal()) == pathed.end(),
          "pathed must rise");
  for (const int32_t trip : pathed) railway.pathed.push_back(Trip{trip});

  const auto first = column<int32_t>(given, "first_at_platform");
  const auto row = column<int32_t>(given, "platform_row");
  require_offsets(first, row.size(), "first_at_platform");
  require_indices(row, railway.rows.size(), "platform_row");
  for (std::size_t at = 0; at + 1 < first.size(); ++at) {
    auto& platform = railway.platforms.emplace_back();
    for (int32_t own = first[at]; own < first[at + 1]; ++own) platform.push_back(Row{row[own]});
  }
  return railway;
}

Limits read_limits(const py::object& given, const Railway& railway, const Schedule& schedule) {
  const auto fleets = column<int32_t>(given, "fleets");
  require_size(fleets, schedule.fleets().size(), "fleets");
  require(schedule.trips().size() == railway.trips.size(), "the schedule must have every trip");
  for (const Trip trip : schedule.trips()) require_size(schedule.times(trip), 4, "times");
  Limits limits{
      {}, {fleets.begin(), fleets.end()}, field(given, "fleet"), field(given, "max_delay")};
  const auto [from, to, seconds] = columns(given, "from_trip", "to_trip", "layover");
  require_indices(from, railway.trips.size(), "from_trip");
  require_indices(to, railway.trips.size(), "to_trip");
  require_times(seconds, "layover");
  for (std::size_t at = 0; at < from.size(); ++at) {
    limits.layovers.push_back({Trip{from[at]}, Trip{to[at]}, seconds[at]});
  }
  return limits;
}

void require_inner(const Railway& railway, Row row) {
  const Passage& own = railway.rows[row];
  require(own.way_in != kNone<Way> && own.way_out != kNone<Way>, "a trip must stop at its ends");
}

Calling read_calling(const py::object& given, const Railway& railway) {
  const auto changes = column<int32_t>(given, "changes");
  const auto leads = column<bool>(given, "leads");
  const auto released = column<bool>(given, "released");
  const auto shifts = column<int32_t>(given, "shifts");
  require_size(changes, railway.rows.size(), "changes");
  require_size(leads, railway.rows.size(), "leads");
  require_size(released, railway.trips.size(), "released");
  require_size(shifts, railway.trips.size(), "shifts");
  require_indices(changes, static_cast<int>(Change::kMovesStart) + 1, "changes");
  require_times(shifts, "shifts");
  Calling calling{{}, {leads.begin(), leads.end()}, {released.begin(), released.end()}, {}};
  for (const int32_t change : changes) {
    const Row row = calling.changes.append(static_cast<Change>(change));
    if (change != 0) require_inner(railway, row);
  }
  for (const int32_t seconds : shifts) calling.shifts.append(seconds);
  return calling;
}

std::vector<Step> read_steps(const py::object& given, const Railway& railway) {
  const auto [row, action] = columns(given, "row", "action");
  require_indices(row, railway.rows.size(), "row");
  require_indices(action, static_cast<int>(Action::kKeepTime) + 1, "action");
  std::vector<Step> steps;
  for (std::size_t at = 0; at < row.size(); ++at) {
    steps.push_back({Row{row[at]}, static_cast<Action>(action[at])});
    if (steps.back().action == Action::kPass) require_inner(railway, Row{row[at]});
  }
  return steps;
}

std::vector<Move> read_moves(const py::object& given, std::span<const Step> steps) {
  const auto [change, seconds] = columns(given, "change", "seconds");
  const auto first = column<int32_t>(given, "first_step");
  require_size(first, change.size() + 1, "first_step");
  require_offsets(first, steps.size(), "first_step");
  require_each(change, "change", "1 or 2", [](int32_t own) { return own == 1 || own == 2; });
  require_times(seconds, "seconds");
  std::vector<Move> moves;
  for (std::size_t at = 0; at < change.size(); ++at) {
    moves.push_back({steps.subspan(first[at], first[at + 1] - first[at]),
                     static_cast<Change>(change[at]), seconds[at]});
  }
  return moves;
}

py::dict path_trains(const py::object& given, const Schedule& schedule, const py::object& calling) {
  const Railway railway = read_railway(given.attr("layout"));
  const Limits limits = read_limits(given.attr("limits"), railway, schedule);
  Paths paths = Pathing(railway)(read_calling(calling, railway));
  const Excess over = LimitChecker(railway, limits, schedule)(paths);
  const py::dict excess("vehicles"_a = over.vehicles, "layover"_a = over.layover,
                        "fixed"_a = over.fixed, "delay"_a = over.delay, "running"_a = over.running,
                        "total"_a = over.total());
  return py::dict("paths"_a = to_array(std::move(paths)), "excess"_a = excess);
}

Problem read_problem(const py::object& given, const Schedule& schedule, const py::object& riders) {
  Problem problem{read_railway(given.attr("layout")), {}, {}, {}};
  problem.limits = read_limits(given.attr("limits"), problem.railway, schedule);
  for (const py::handle draw : riders.attr("draws").cast<py::tuple>()) {
    problem.draws.push_back(
        read_passengers(py::reinterpret_borrow<py::object>(draw), problem.railway.trips.size()));
  }
  require(!problem.draws.empty(), "there must be a draw");
  std::vector<journeys::Call> calls;
  for (const auto& draw : problem.draws) calls = read_calls(riders.attr("calls"), draw);
  for (const auto& call : calls) {
    problem.calls.append(call);
  }
  require(problem.calls.size() == problem.railway.rows.size(), "each row must have a call");
  return problem;
}

template <class T, class Values>
py::array_t<T> array_of(const Values& values) {
  py::array_t<T> array(std::ssize(values));
  std::ranges::transform(values, array.mutable_data(),
                         [](auto own) { return static_cast<T>(own); });
  return array;
}

// Keeps alive the arrays that the kernel points into.
class StopTrials {
 public:
  StopTrials(const py::object& given, const Schedule& schedule, py::object riders,
             const py::object& moves, const py::object& calling, int threads,
             InstructionSet instructions)
      : riders_(std::move(riders)),
        problem_(read_problem(given, schedule, riders_)),
        steps_(read_steps(moves, problem_.railway)),
        moves_(read_moves(moves, steps_)),
        trials_(problem_, schedule, read_calling(calling, problem_.railway), threads,
                usable(instructions)) {}

  py::tuple estimate(const std::vector<int32_t>& numbers, double time_limit) {
    require_indices(numbers, std::ssize(moves_), "moves");
    std::vector<Move> chosen;
    for (const int32_t number : numbers) chosen.push_back(moves_[number]);
    StopToken stop = stop_on_ctrl_c(time_limit);
    std::vector<double> costs;
    {
      const py::gil_scoped_release released;
      costs = trials_.estimate(chosen, stop);
    }
    return py::make_tuple(to_array(std::move(costs)), early_stop(stop));
  }

  std::optional<double> take(int32_t number, double most) {
    require_indices({&number, 1}, std::ssize(moves_), "move");
    return trials_.take(moves_[number], most);
  }

  bool return_to(const py::object& calling) {
    return trials_.return_to(read_calling(calling, problem_.railway));
  }

  py::dict calling() const {
    const auto& [changes, leads, released, shifts] = trials_.calling();
    return py::dict("changes"_a = array_of<int32_t>(std::span(changes.data(), changes.size())),
                    "leads"_a = array_of<bool>(leads), "released"_a = array_of<bool>(released),
                    "shifts"_a = array_of<int32_t>(std::span(shifts.data(), shifts.size())));
  }

 private:
  py::object riders_;
  Problem problem_;
  std::vector<Step> steps_;
  std::vector<Move> moves_;
  Trials trials_;
};

}  // namespace

void bind(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Timing, arrival, departure, stops);
  module.def("path_trains", &path_trains, "pathing"_a, "schedule"_a, "calling"_a);
  py::class_<StopTrials>(module, "StopTrials")
      .def(py::init<const py::object&, const Schedule&, py::object, const py::object&,
                    const py::object&, int, InstructionSet>(),
           "pathing"_a, "schedule"_a, "riders"_a, "moves"_a, "calling"_a, "threads"_a,
           "instructions"_a)
      .def("estimate", &StopTrials::estimate, "moves"_a, py::kw_only(), "time_limit"_a)
      .def("take", &StopTrials::take, "move"_a, py::kw_only(), "most"_a)
      .def("return_to", &StopTrials::return_to, "calling"_a)
      .def("calling", &StopTrials::calling);
}

}  // namespace railcore::bridge::for_timetabling
