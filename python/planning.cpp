#include <pybind11/stl.h>

#include <array>
#include <cstdint>
#include <functional>
#include <limits>

#include "bridge.hpp"
#include "core/require.hpp"
#include "planning/greedy.hpp"
#include "planning/repair.hpp"
#include "planning/search.hpp"

namespace railcore::bridge::for_planning {
namespace {

using namespace planning;
using namespace py::literals;
using std::int32_t;
using Plans = py::array_t<int32_t, py::array::c_style>;

// The rows of a table of whole numbers with so many columns.
template <class Read>
auto read_rows(const py::handle& owner, const char* name, py::ssize_t width, Read read) {
  const auto table = field<Plans>(owner, name);
  require(table.size() == 0 || (table.ndim() == 2 && table.shape(1) == width),
          "a table must have all of its columns");
  std::vector<decltype(read(table.data()))> rows;
  for (py::ssize_t at = 0; at < table.size(); at += width) rows.push_back(read(table.data() + at));
  return rows;
}

Service read_service(const py::handle& row) {
  const auto conflict = [](const int32_t* own) {
    return Conflict{Pattern{own[0]}, {own[1], own[2]}};
  };
  const auto blocked = [](const int32_t* own) { return Blocked{{own[1], own[2]}, own[0]}; };
  return {.follows = Pattern{field(row, "follows")},
          .ride = field(row, "ride"),
          .turnaround = field(row, "turnaround"),
          .headway = field(row, "headway"),
          .to_shared_track = field(row, "to_shared_track"),
          .latest = field(row, "latest"),
          .conflicts = read_rows(row, "conflicts", 3, conflict),
          .blocked = read_rows(row, "blocked", 3, blocked)};
}

Terminus read_terminus(const py::handle& row) {
  const auto patterns = [&](const char* name) {
    std::vector<Pattern> own;
    for (const int32_t number : field<std::vector<int32_t>>(row, name))
      own.push_back(Pattern{number});
    return own;
  };
  const auto end = [](const int32_t* own) { return TripEnd{own[0], own[1]}; };
  return {patterns("arriving"),
          patterns("leaving"),
          {field(row, "turnaround"), field(row, "max_layover")},
          read_rows(row, "baseline_arrivals", 2, end),
          read_rows(row, "baseline_departures", 2, end)};
}

std::vector<Layout> read_layouts(const py::object& table) {
  const auto [first, last, trains] = columns(table, "first_departure", "last_departure", "trains");
  const auto amounts = [&](const char* name) {
    const auto own = column<double>(table, name);
    require_size(own, column<int32_t>(table, "trains").size(), name);
    return own;
  };
  const auto waiting = amounts("waiting");
  const auto ride = amounts("ride");
  const auto least_cost = amounts("least_cost");
  std::vector<Layout> layouts;
  for (std::size_t at = 0; at < first.size(); ++at) {
    layouts.push_back({first[at], last[at], trains[at], waiting[at], ride[at], least_cost[at]});
  }
  return layouts;
}

Problem read_problem(const py::object& given) {
  std::vector<Interval> intervals;
  for (const py::handle row : given.attr("intervals")) {
    intervals.push_back({field(row, "fewest"), field(row, "most"), field(row, "baseline"),
                         field(row, "opposite"), field<double>(row, "unevenness")});
  }
  Table<Pattern, Service> services;
  for (const py::handle row : given.attr("services")) services.append(read_service(row));
  std::vector<Terminus> termini;
  for (const py::handle row : given.attr("termini")) termini.push_back(read_terminus(row));
  const auto departure = [](const int32_t* own) { return Departure{Pattern{own[0]}, own[1]}; };
  const py::object rules = given.attr("rules");
  const auto amount = [&](const char* name) { return field<double>(rules, name); };
  return {std::move(intervals),
          read_layouts(given.attr("layouts")),
          read_rows(given, "departures", 2, departure),
          std::move(services),
          std::move(termini),
          {field(rules, "max_shift"), field(rules, "fleet"), amount("cost_a_second"),
           amount("cost_a_turnaround"), amount("cost_a_yard_move"), amount("fixed_ride"),
           amount("fixed_cost"), amount("least_fixed_cost")}};
}

SearchSettings read_settings(const py::object& run, StopToken& stop) {
  const auto box = field<std::array<double, 4>>(run, "box");
  SearchSettings settings{.particles = field(run, "particles"),
                          .generations = field(run, "generations"),
                          .archive_size = field(run, "archive_size"),
                          .seed = field<std::uint64_t>(run, "seed"),
                          .box = {{box[0], box[1]}, {box[2], box[3]}},
                          .target_cost = field<double>(run, "target_cost"),
                          .on_progress = {}};
  if (!run.attr("on_progress").is_none()) {
    settings.on_progress = [&run, &stop](int generation, double hypervolume) {
      if (interrupted_during([&] { run.attr("on_progress")(generation, hypervolume); })) {
        stop.interrupt();
      }
    };
  }
  return settings;
}

// A checked problem, kept for many calls.
class Planner {
 public:
  Planner(const py::object& given, int threads) : problem_(read_problem(given)), threads_(threads) {
    require(threads >= 1, "threads must be at least 1");
  }

  py::array lower_bound() const { return to_array(planning::lower_bound(problem_)); }

  py::array score(const Plans& plans) const {
    const std::vector<Plan> rows = read(plans);
    std::vector<Score> scores(rows.size());
    {
      const py::gil_scoped_release released;
      Evaluator evaluator(problem_, threads_);
      evaluator.for_each(static_cast<int>(rows.size()), [&](int at, int worker) {
        scores[at] = evaluator.score(rows[at], worker);
      });
    }
    return to_array(std::move(scores));
  }

  // For each pattern, its planned departures as they are due and as shifted.
  py::list decode(const Plans& plan) const {
    Decoder decoder(problem_);
    decoder.run(read(plan).at(0));
    const auto copied = [](Times times) { return to_array(Plan(times.begin(), times.end())); };
    py::list patterns;
    for (const Pattern pattern : problem_.services.indices()) {
      patterns.append(
          py::make_tuple(copied(decoder.due(pattern)), copied(decoder.departures(pattern))));
    }
    return patterns;
  }

  py::array find_feasible(const Plans& guesses) const {
    const std::vector<Plan> rows = read(guesses);
    StopToken stop = stop_on_ctrl_c(std::numeric_limits<double>::infinity());
    Candidate nearest = [&] {
      const py::gil_scoped_release released;
      Evaluator evaluator(problem_, 1);
      return planning::find_feasible(problem_, rows, evaluator, stop);
    }();
    if (stop.reason() == StopReason::kInterrupt) {
      py::set_error(PyExc_KeyboardInterrupt, "");
      throw py::error_already_set();
    }
    return to_array(std::move(nearest.plan));
  }

  py::dict start(const Plans& known, const py::object& run, bool seeding) const {
    return search(known, run, seeding ? &Search::seed : &Search::scatter);
  }

  py::dict fly(const Plans& known, const py::object& run, const Plans& population,
               bool published) const {
    const std::vector<Plan> rows = read(population);
    const Flight flight = published ? Flight::kPublished : Flight::kImproved;
    return search(known, run, [&](Search& own) { own.fly(flight, rows); });
  }

  py::dict polish(const Plans& known, const py::object& run) const {
    return search(known, run, &Search::polish);
  }

  py::dict record(const Plans& known, const py::object& run) const {
    return search(known, run, &Search::record);
  }

  py::dict reallocate(const Plans& start, const py::object& run, const py::object& given,
                      const std::vector<double>& charges) const {
    const Budget budget{field<double>(given, "cost"), field<double>(given, "ride"),
                        field(given, "fleet")};
    return search(start, run, [&](Search& own) { own.reallocate(budget, charges); });
  }

 private:
  template <class Phase>
  py::dict search(const Plans& known, const py::object& run, Phase phase) const {
    StopToken stop = stop_on_ctrl_c(field<double>(run, "time_limit"));
    const SearchSettings settings = read_settings(run, stop);
    const std::vector<Plan> rows = read(known);
    Found found = [&] {
      const py::gil_scoped_release released;
      Evaluator evaluator(problem_, threads_);
      Search own(problem_, settings, rows, evaluator, stop);
      std::invoke(phase, own);
      return std::move(own).found();
    }();
    return py::dict("plans"_a = written(found.front.members()),
                    "population"_a = written(found.population),
                    "history"_a = to_array(std::move(found.history)), "stalled"_a = found.stalled,
                    "stop_reason"_a = early_stop(stop));
  }

  // A row for each.
  py::array written(std::span<const Candidate> candidates) const {
    Plan plans;
    for (const auto& [plan, score] : candidates)
      plans.insert(plans.end(), plan.begin(), plan.end());
    return to_array(std::move(plans))
        .reshape({std::ssize(candidates), py::ssize_t{problem_.size()}});
  }

  // One plan, or a row for each.
  std::vector<Plan> read(const Plans& plans) const {
    require(plans.ndim() >= 1 && plans.shape(plans.ndim() - 1) == problem_.size() &&
                problem_.size() > 0,
            "a plan must have an entry for each interval");
    std::vector<Plan> rows;
    for (py::ssize_t at = 0; at < plans.size(); at += problem_.size()) {
      rows.emplace_back(plans.data() + at, plans.data() + at + problem_.size());
      problem_.check(rows.back());
    }
    return rows;
  }

  Problem problem_;
  int threads_;
};

}  // namespace

void bind(const py::module_& module) {
  PYBIND11_NUMPY_DTYPE(Point, waiting, cost);
  PYBIND11_NUMPY_DTYPE(Score, waiting, cost, ride, fleet, unplaced, tight, feasible);
  PYBIND11_NUMPY_DTYPE(Progress, generation, evaluations, seconds, hypervolume);
  py::class_<Planner>(module, "Planner")
      .def(py::init<const py::object&, int>(), "problem"_a, "threads"_a)
      .def("lower_bound", &Planner::lower_bound)
      .def("score", &Planner::score, "plans"_a.noconvert())
      .def("decode", &Planner::decode, "plan"_a.noconvert())
      .def("find_feasible", &Planner::find_feasible, "guesses"_a.noconvert())
      .def("start", &Planner::start, "known"_a.noconvert(), "run"_a, py::kw_only(), "seeding"_a)
      .def("fly", &Planner::fly, "known"_a.noconvert(), "run"_a, "population"_a.noconvert(),
           py::kw_only(), "published"_a)
      .def("polish", &Planner::polish, "known"_a.noconvert(), "run"_a)
      .def("record", &Planner::record, "known"_a.noconvert(), "run"_a)
      .def("reallocate", &Planner::reallocate, "start"_a.noconvert(), "run"_a, "budget"_a,
           "charges"_a);
}

}  // namespace railcore::bridge::for_planning
