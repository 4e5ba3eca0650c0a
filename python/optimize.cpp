#include <pybind11/stl.h>

#include <cstdint>
#include <optional>

#include "bridge.hpp"
#include "core/require.hpp"
#include "journeys.hpp"
#include "optimize/search.hpp"

namespace railcore::bridge::for_optimize {
namespace {

using namespace optimize;
using namespace py::literals;
using std::int32_t;

Courses read_courses(const py::object& given, const journeys::Passengers& passengers) {
  Courses courses{{}, {}, read_calls(given.attr("calls"), passengers), field(given, "trips")};
  const auto [from, to, pattern] = columns(given.attr("parts"), "first", "last", "pattern");
  for (std::size_t at = 0; at < from.size(); ++at) {
    require(0 <= from[at] && from[at] < to[at], "a part must have two calls or more");
    courses.parts.append({from[at], to[at], operations::Pattern{pattern[at]}});
  }
  const py::object rules = given.attr("rules");
  const auto [first_call, first_part, last_part, trip, longer, start, fixed] =
      columns(rules, "first_call", "first_part", "last_part", "trip", "longer", "start", "fixed");
  const auto price = column<double>(rules, "price");
  require_size(price, trip.size(), "price");
  require_indices(trip, std::min<std::int64_t>(courses.trips, std::ssize(trip)), "trip");
  require_indices_or_none(longer, std::ssize(trip), "longer");
  require(courses.trips <= std::ssize(trip), "every trip must have a course");
  for (int32_t at = 0; at < std::ssize(trip); ++at) {
    const Range<Part> parts{first_part[at], last_part[at]};
    require(0 <= parts.first && parts.first < parts.last && parts.last <= courses.parts.size() &&
                first_call[at] >= 0 && (longer[at] < 0 || longer[at] > at),
            "a course needs parts, and must come before its longer one");
    for (const Part part : parts) {
      require(courses.parts[part].to < std::ssize(courses.calls) - first_call[at], "no such call");
    }
    courses.rules.append({first_call[at], parts, Trip{trip[at]}, Course{longer[at]}, start[at],
                          fixed[at] != 0, price[at]});
  }
  return courses;
}

Table<Trip, Working> read_workings(const py::object& given, const Courses& courses) {
  const auto [course, part, start] = columns(given, "course", "part", "start");
  require_indices_or_none(course, courses.rules.size(), "course");
  require_times(start, "start");
  Table<Trip, Working> workings;
  for (std::size_t at = 0; at < course.size(); ++at) {
    const Working own{Course{course[at]}, Part{part[at]}, start[at]};
    const Range<Part> parts = own.runs() ? courses.rules[own.course].parts : Range<Part>{};
    require(!own.runs() || (parts.first <= part[at] && part[at] < parts.last), "no such part");
    workings.append(own.runs() ? own : Working{});
  }
  require(workings.size() >= courses.trips, "every trip must have a working");
  return workings;
}

Problem read_problem(const py::object& given, const operations::Schedule& schedule) {
  const int32_t trips = field(given.attr("courses"), "trips");
  const journeys::Passengers passengers = read_passengers(given.attr("passengers"), trips);
  const py::object limits = given.attr("limits");
  const py::object allowed = given.attr("allowed");
  Problem problem{
      read_courses(given.attr("courses"), passengers),
      {},
      passengers,
      {field<double>(limits, "train_seconds"), column<int32_t>(limits, "fleets"),
       field(limits, "fleet"), field(limits, "empty_runs"),
       field<double>(limits, "empty_run_seconds"), field<double>(limits, "change_price"),
       field<bool>(limits, "saves_trains"), field<double>(limits, "cost_allowance")},
      {field<bool>(allowed, "shift"), field<bool>(allowed, "add"), field<bool>(allowed, "remove"),
       field<bool>(allowed, "short_turn"), field(allowed, "step"), field(allowed, "start"),
       field(allowed, "end")},
      field(limits, "max_headway"),
      field<double>(given, "growth")};
  const auto [section, back] = columns(given.attr("links"), "section", "back");
  require_size(section, passengers.crowding.capacity.size(), "section");
  require_indices(section, 2 * std::ssize(section), "section");
  require_indices_or_none(back, 2 * std::ssize(section), "back");
  for (std::size_t at = 0; at < back.size(); ++at) {
    problem.links.append({Board{section[at]}, Board{back[at]}});
  }
  require_size(problem.limits.fleets, schedule.fleets().size(), "fleets");
  require(problem.allowed.step > 0 && problem.growth >= 1, "step and growth must be at least 1");
  for (const Course course : problem.courses.rules.indices()) {
    if (problem.courses.rules[course].fixed) continue;
    for (const Part part : problem.courses.rules[course].parts) {
      const auto [from, to, pattern] = problem.courses.parts[part];
      require(raw(pattern) >= 0 && raw(pattern) < schedule.patterns().size() &&
                  schedule.patterns()[pattern].calls == to - from + 1,
              "a part must have the calls of its pattern");
    }
  }
  return problem;
}

py::dict optimize_round(const py::object& given, const operations::Schedule& schedule,
                        const py::object& start, const py::object& settings,
                        const py::object& progress) {
  const Problem problem = read_problem(given, schedule);
  const auto workings = read_workings(start, problem.courses);
  const Round round{field<std::int64_t>(settings, "first_move"),
                    field<std::int64_t>(settings, "last_move"),
                    field<std::int64_t>(settings, "all_moves"),
                    field<double>(settings, "price"),
                    field<double>(settings, "mean_cost"),
                    field<std::uint64_t>(settings, "seed"),
                    field<int>(settings, "threads"),
                    usable(field<InstructionSet>(settings, "instructions"))};
  require(0 <= round.first_move && round.first_move <= round.last_move && round.all_moves > 0,
          "a round must have moves");
  StopToken stop = stop_on_ctrl_c(field<double>(settings, "time_limit"));
  Outcome found;
  {
    const py::gil_scoped_release released;
    found = anneal(problem, schedule, workings, round, stop, [&](const Sample& sample) {
      if (interrupted_during([&] { progress(sample.moves, sample.cost); })) stop.interrupt();
    });
  }
  return py::dict(
      "workings"_a = to_array(std::move(found.workings)), "within_limits"_a = found.within_limits,
      "cost"_a = found.cost, "price"_a = found.price, "moves"_a = found.moves,
      "history"_a = to_array(std::move(found.history)), "stop_reason"_a = early_stop(stop));
}

// The journeys alone, so that they can be checked edit by edit.
class Scorer {
 public:
  Scorer(py::object passengers, const py::object& courses, const py::object& workings, int threads,
         InstructionSet instructions)
      : held_(std::move(passengers)),
        passengers_(read_passengers(held_, field(courses, "trips"))),
        courses_(read_courses(courses, passengers_)),
        workings_(read_workings(workings, courses_)),
        pool_(threads),
        journeys_(passengers_, trains_of(courses_, workings_), workings_.size(), 2, pool_,
                  usable(instructions)) {}

  const journeys::Journeys& journeys() const { return journeys_; }

  // The estimate and the true change in cost.
  std::pair<std::optional<double>, std::optional<double>> change(const py::object& given,
                                                                 bool keep) {
    auto workings = read_workings(given, courses_);
    require(workings.size() == workings_.size(), "the number of trips must stay");
    std::vector<journeys::Train> trains;
    for (const Trip trip : workings.indices()) {
      if (workings[trip] == workings_[trip]) continue;
      require(raw(trip) >= courses_.trips || !courses_.rules[Course{raw(trip)}].fixed,
              "a fixed trip must stay");
      trains.push_back(courses_.train(trip, workings[trip]));
    }
    const auto estimate = journeys_.estimate(pool_.size() - 1, trains);
    const auto cost = journeys_.attempt(trains);
    if (keep && cost) {
      journeys_.keep();
      workings_ = std::move(workings);
    } else {
      journeys_.undo();
    }
    return {estimate, cost};
  }

 private:
  py::object held_;
  journeys::Passengers passengers_;
  Courses courses_;
  Table<Trip, Working> workings_;
  ThreadPool pool_;
  journeys::Journeys journeys_;
};

}  // namespace

void bind(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Working, course, part, start);
  PYBIND11_NUMPY_DTYPE(Sample, moves, seconds, cost, train_seconds);
  module.def("optimize_round", &optimize_round, "problem"_a, "schedule"_a, "workings"_a, "round"_a,
             "progress"_a);
  py::class_<Scorer>(module, "Journeys")
      .def(py::init<py::object, const py::object&, const py::object&, int, InstructionSet>(),
           "passengers"_a, "courses"_a, "workings"_a, "threads"_a, "instructions"_a)
      .def("cost", [](const Scorer& self) { return self.journeys().cost(); })
      .def("served", [](const Scorer& self) { return self.journeys().served(); })
      .def("last_connections",
           [](const Scorer& self) { return self.journeys().last_connections(); })
      .def("change", &Scorer::change, "workings"_a, py::kw_only(), "keep"_a);
}

}  // namespace railcore::bridge::for_optimize
