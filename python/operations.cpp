#include <cstdint>

#include "bridge.hpp"
#include "core/require.hpp"
#include "operations/circulation.hpp"
#include "operations/schedule.hpp"

namespace railcore::bridge::for_operations {
namespace {

using namespace operations;
using namespace py::literals;
using std::int32_t;
using Numbers = py::array_t<int32_t, py::array::c_style>;

Times view(const Numbers& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

int32_t read_time(const py::object& given, const char* name) {
  const int32_t seconds = field(given, name);
  require(seconds >= 0 && seconds < kLatest, "a rule must be within 30 days");
  return seconds;
}

Occupancy read_track(const py::object& given) {
  const py::object resources = given.attr("resources");
  const Times rule = column<int32_t>(resources, "rule");
  const Times approach = column<int32_t>(resources, "approach");
  require_size(approach, rule.size(), "approach");
  require_indices(rule, static_cast<int>(Rule::kSingleTrack) + 1, "rule");
  require_indices_or_none(approach, std::ssize(rule), "approach");
  Table<Resource, ResourceRule> rules;
  for (std::size_t at = 0; at < rule.size(); ++at) {
    rules.append({static_cast<Rule>(rule[at]), Resource{approach[at]}});
  }
  return {std::move(rules), read_time(given, "min_headway"), read_time(given, "tolerance"),
          read_time(given, "horizon")};
}

Table<Pattern, StopPattern> read_patterns(const py::object& given) {
  const auto [calls, origin, destination] =
      columns(given.attr("patterns"), "calls", "origin", "destination");
  Table<Pattern, StopPattern> patterns;
  for (std::size_t at = 0; at < calls.size(); ++at) {
    patterns.append({calls[at], Terminus{origin[at]}, Terminus{destination[at]}, {}});
  }
  const auto [pattern, resource, enters, leaves, marked] =
      columns(given.attr("uses"), "pattern", "resource", "enters", "leaves", "marked");
  require_indices(pattern, patterns.size(), "pattern");
  for (std::size_t at = 0; at < pattern.size(); ++at) {
    patterns[Pattern{pattern[at]}].uses.push_back(
        {Resource{resource[at]}, enters[at], leaves[at], marked[at] != 0});
  }
  return patterns;
}

Schedule read_schedule(const py::object& given) {
  const auto [turnaround, system] = columns(given.attr("termini"), "turnaround", "system");
  Table<Terminus, TerminusRule> termini;
  for (std::size_t at = 0; at < system.size(); ++at) {
    termini.append({turnaround[at], System{system[at]}});
  }
  return {read_track(given), read_patterns(given), std::move(termini), read_time(given, "horizon")};
}

Trip known(const Schedule& schedule, int32_t trip) {
  require(trip >= 0 && trip < schedule.trips().size(), "no such trip");
  return Trip{trip};
}

Uses checked_uses(const Schedule& schedule, int32_t pattern, const Numbers& times) {
  schedule.require_train(Pattern{pattern}, view(times));
  return schedule.patterns()[Pattern{pattern}].uses;
}

int32_t add(Schedule& schedule, int32_t pattern, const Numbers& times) {
  schedule.require_train(Pattern{pattern}, view(times));
  return raw(schedule.add(Pattern{pattern}, view(times)));
}

void add_all(Schedule& schedule, const Numbers& patterns, const Numbers& times) {
  require_indices(view(patterns), schedule.patterns().size(), "patterns");
  Times rest = view(times);
  for (const int32_t number : view(patterns)) {
    const Pattern pattern{number};
    const Times own = rest.first(
        std::min(rest.size(), 2 * static_cast<std::size_t>(schedule.patterns()[pattern].calls)));
    schedule.require_train(pattern, own);
    schedule.add(pattern, own);
    rest = rest.subspan(own.size());
  }
}

void set(Schedule& schedule, int32_t trip, int32_t pattern, const Numbers& times) {
  schedule.require_train(Pattern{pattern}, view(times));
  schedule.set(known(schedule, trip), Pattern{pattern}, view(times));
}

// The pattern of every trip, and the times of all in a row.
py::tuple trains(const Schedule& schedule) {
  std::vector<int32_t> patterns;
  std::vector<int32_t> times;
  for (const Trip trip : schedule.trips()) {
    patterns.push_back(raw(schedule.pattern(trip)));
    times.insert(times.end(), schedule.times(trip).begin(), schedule.times(trip).end());
  }
  return py::make_tuple(to_array(std::move(patterns)), to_array(std::move(times)));
}

py::array link(const Numbers& arrivals, const Numbers& departures, int32_t turnaround,
               int32_t max_layover) {
  for (const Times times : {view(arrivals), view(departures)}) {
    require(std::ranges::is_sorted(times) &&
                (times.empty() || (times.front() > -kLatest && times.back() < kLatest)),
            "times must be in order and within 30 days");
  }
  require(0 <= turnaround && turnaround <= max_layover && max_layover < kLatest,
          "max_layover must be from the turnaround to 30 days");
  return to_array(link_trips(view(arrivals), view(departures), {turnaround, max_layover}));
}

}  // namespace

void bind(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Window, other, from, to);
  PYBIND11_NUMPY_DTYPE(Conflict, resource, other, event, time, shortfall);
  module.def("link_trips", &link, "arrivals"_a.noconvert(), "departures"_a.noconvert(),
             "turnaround"_a, "max_layover"_a);
  py::class_<Schedule>(module, "Schedule")
      .def(py::init(&read_schedule), "railway"_a)
      .def("add", &add, "pattern"_a, "times"_a.noconvert())
      .def("add_all", &add_all, "patterns"_a.noconvert(), "times"_a.noconvert())
      .def("set", &set, "trip"_a, "pattern"_a, "times"_a.noconvert())
      .def(
          "cancel", [](Schedule& self, int32_t trip) { self.cancel(known(self, trip)); }, "trip"_a)
      .def("mark", &Schedule::mark)
      .def(
          "undo", [](Schedule& self, int32_t mark) { self.undo(std::max(mark, 0)); }, "mark"_a)
      .def("keep", &Schedule::keep)
      .def("accept_conflicts", &Schedule::accept_conflicts)
      .def(
          "is_free",
          [](const Schedule& self, int32_t trip) { return self.is_free(known(self, trip)); },
          "trip"_a)
      .def(
          "conflicts",
          [](const Schedule& self, int32_t trip) {
            return to_array(self.conflicts(known(self, trip)));
          },
          "trip"_a)
      .def(
          "nearest_free",
          [](const Schedule& self, int32_t pattern, const Numbers& times, bool later) {
            return self.track().nearest_free(kNone<Trip>, checked_uses(self, pattern, times),
                                             view(times), later ? 1 : -1);
          },
          "pattern"_a, "times"_a.noconvert(), py::kw_only(), "later"_a)
      .def(
          "barred",
          [](const Schedule& self, int32_t pattern, const Numbers& times) {
            const Uses uses = checked_uses(self, pattern, times);
            return to_array(self.track().barred(uses, view(times), kLatest));
          },
          "pattern"_a, "times"_a.noconvert())
      .def("fleet", &Schedule::fleet)
      .def("fleets", [](const Schedule& self) { return to_array(self.fleets()); })
      .def("empty_runs", &Schedule::empty_runs)
      .def("trains", &trains);
}

}  // namespace railcore::bridge::for_operations
