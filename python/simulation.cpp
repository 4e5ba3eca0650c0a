#include <pybind11/native_enum.h>

#include <cmath>
#include <cstdint>

#include "bridge.hpp"
#include "simulation/itineraries.hpp"
#include "simulation/replications.hpp"

namespace railcore::bridge::for_simulation {
namespace {

using namespace simulation;
using namespace py::literals;
using std::int32_t;
using std::int64_t;

py::dict trace_itineraries(const py::object& network, const py::object& arcs,
                           const py::object& entrances, const py::object& pairs,
                           const py::object& bushes, int threads, InstructionSet instructions) {
  const StopToken clock;
  const Graph graph = read_graph(network);
  const RouteArcs steps{.cost = column<double>(arcs, "cost"),
                        .boards_at = column<int32_t>(arcs, "boards_at"),
                        .alights_at = column<int32_t>(arcs, "alights_at"),
                        .needs = column<int32_t>(arcs, "needs")};
  const equilibrium::Entrances departures = read_entrances(entrances);
  const Pairs wanted{.sink = column<int32_t>(pairs, "sink"),
                     .first_pair = column<int64_t>(pairs, "first_pair"),
                     .origin = column<int32_t>(pairs, "origin"),
                     .travelled = column<int32_t>(pairs, "travelled")};
  Shares shares;
  if (!bushes.is_none()) {
    shares = {column<int64_t>(bushes, "first_arc"), column<int32_t>(bushes, "arc"),
              column<double>(bushes, "share")};
  }
  Itineraries found = [&] {
    const py::gil_scoped_release released;
    return find_itineraries(graph, steps, departures, wanted, shares, threads, instructions);
  }();
  return py::dict(
      "from_stop"_a = to_array(std::move(found.from_stop)),
      "to_stop"_a = to_array(std::move(found.to_stop)), "walk"_a = to_array(std::move(found.walk)),
      "next_leg"_a = to_array(std::move(found.next_leg)),
      "first_choice"_a = to_array(std::move(found.first_choice)),
      "until"_a = to_array(std::move(found.until)),
      "first_leg"_a = to_array(std::move(found.first_leg)),
      "first_known"_a = to_array(std::move(found.first_known)),
      "known_leg"_a = to_array(std::move(found.known_leg)), "seconds"_a = clock.elapsed_seconds());
}

ScheduleColumns read_schedule(const py::object& calls, const py::object& rules,
                              const py::object& blockages) {
  const auto of = [&](const char* name) { return column<int32_t>(calls, name); };
  return {.trip = of("trip"),
          .stop = of("stop"),
          .arrival = of("arrival"),
          .departure = of("departure"),
          .hold = of("hold"),
          .min_dwell = of("min_dwell"),
          .can_board = of("can_board"),
          .can_alight = of("can_alight"),
          .turned_from = of("turned_from"),
          .through = of("through"),
          .limit = of("limit"),
          .doors = of("doors"),
          .capacity = column<double>(calls, "capacity"),
          .usual_run = of("usual_run"),
          .first_blockage = column<int64_t>(blockages, "first"),
          .blocked_from = column<int32_t>(blockages, "start"),
          .blocked_until = column<int32_t>(blockages, "end"),
          .earlier = column<int32_t>(rules, "earlier"),
          .later = column<int32_t>(rules, "later"),
          .lag = column<int32_t>(rules, "lag")};
}

LegColumns read_legs(const py::object& routes) {
  const auto of = [&](const char* name) { return column<int32_t>(routes, name); };
  return {of("from_stop"), of("to_stop"), of("walk"), of("next_leg"), of("like")};
}

KnownRoutes read_known(const py::object& known) {
  const auto of = [&](const char* name) { return column<int32_t>(known, name); };
  return {of("known_from"), column<int64_t>(known, "first_known"), of("known_leg"), of("station"),
          of("walk"),       field(known, "transfer_penalty")};
}

DutyColumns read_duties(const py::object& duties) {
  const auto of = [&](const char* name) { return column<int32_t>(duties, name); };
  return {of("call"),       of("terminus"), of("spare_from"), of("cancel_from"), of("needed"),
          of("turnaround"), of("cut_off"),  of("spares"),     of("system"),      of("empty_run")};
}

CrowdColumns read_crowd(const py::object& crowd, const py::object& routes) {
  const auto of = [&](const char* name) { return column<int32_t>(crowd, name); };
  return {.pair = of("pair"),
          .start = of("start"),
          .end = of("end"),
          .passengers = column<double>(crowd, "passengers"),
          .gate = of("gate"),
          .first_choice = column<int64_t>(routes, "first_choice"),
          .until = column<int32_t>(routes, "until"),
          .first_leg = column<int32_t>(routes, "first_leg"),
          .variants = field(routes, "variants"),
          .gate_per_minute = of("gate_per_minute"),
          .gate_start = of("gate_start"),
          .gate_end = of("gate_end"),
          .next_gate = of("next_gate"),
          .period_start = crowd.attr("period_start").cast<int32_t>(),
          .period_end = crowd.attr("period_end").cast<int32_t>()};
}

py::tuple as_tuple(const Exchange& at) {
  return py::make_tuple(at.on_board, at.alighting, at.boarding, at.waiting, at.doors, at.call,
                        at.capacity);
}

// `custom` is None, the capsule of a scipy.LowLevelCallable, or a function of one tuple.
DwellLaw read_law(const py::object& constants, const py::object& custom) {
  const auto of = [&](const char* name) { return constants.attr(name).cast<double>(); };
  DwellLaw law{.fixed_seconds = of("fixed_seconds"),
               .alighting_seconds = of("alighting_seconds"),
               .alighting_crowding_seconds = of("alighting_crowding_seconds"),
               .boarding_seconds = of("boarding_seconds"),
               .boarding_crowding_seconds = of("boarding_crowding_seconds"),
               .alighting_skew = of("alighting_skew"),
               .boarding_skew = of("boarding_skew"),
               .retry_seconds = of("retry_seconds"),
               .left_per_retry = of("left_per_retry"),
               .custom = {}};
  if (py::isinstance<py::capsule>(custom)) {
    const auto capsule = custom.cast<py::capsule>();
    const auto compiled =
        reinterpret_cast<double (*)(const Exchange*, void*)>(capsule.get_pointer());
    void* const user_data = PyCapsule_GetContext(capsule.ptr());
    law.custom = [=](const Exchange& at) { return compiled(&at, user_data); };
  } else if (!custom.is_none()) {
    law.custom = [&custom](const Exchange& at) {
      const py::gil_scoped_acquire gil;
      return custom(as_tuple(at)).cast<double>();
    };
  }
  return law;
}

py::dict simulate_days(const py::object& inputs, const py::object& constants,
                       const py::object& custom, DoorRetries door_retries, int32_t dwell_limit,
                       std::uint64_t seed, int runs, int threads, double time_limit,
                       const py::array_t<int32_t, py::array::c_style>& group, int32_t groups,
                       int32_t dwell_bins, const py::object& on_progress) {
  StopToken stop = stop_on_ctrl_c(time_limit);
  Plan plan{.seed = seed,
            .runs = runs,
            .threads = threads,
            .group = {group.data(), static_cast<std::size_t>(group.size())},
            .group_count = groups,
            .dwell_bins = dwell_bins,
            .on_progress = {}};
  if (!on_progress.is_none()) {
    plan.on_progress = [&](int done) {
      if (interrupted_during([&] { on_progress(done); })) stop.interrupt();
    };
  }
  try {
    const py::object routes = inputs.attr("itineraries");
    const Railway railway(
        read_schedule(inputs.attr("trains"), inputs.attr("rules"), inputs.attr("blockages")),
        read_duties(inputs.attr("duties")), read_legs(routes), read_known(routes.attr("known")),
        read_crowd(inputs.attr("crowd"), routes),
        {read_law(constants, custom), door_retries, dwell_limit});
    Replications all = [&] {
      const py::gil_scoped_release released;
      return replicate(railway, plan, stop);
    }();
    const bool cut_short = std::cmp_less(all.days.size(), runs);
    return py::dict("calls"_a = to_array(std::move(all.calls)),
                    "passengers"_a = to_array(std::move(all.passengers)),
                    "journeys"_a = to_array(std::move(all.journeys)),
                    "days"_a = to_array(std::move(all.days)),
                    "call_totals"_a = to_array(std::move(all.call_totals)),
                    "dwell_counts"_a = to_array(std::move(all.dwell_counts)),
                    "passenger_bytes"_a = all.passenger_bytes,
                    "stop_reason"_a = cut_short ? py::cast(stop.reason()) : py::none(),
                    "seconds"_a = stop.elapsed_seconds());
  } catch (const DwellError& error) {
    py::set_error(PyExc_ArithmeticError, py::make_tuple(as_tuple(error.at), error.seconds));
    throw py::error_already_set();
  }
}

py::tuple dwell(const py::object& constants, int32_t on_board, int32_t alighting, int32_t boarding,
                int32_t waiting, int32_t doors, double capacity, double chance) {
  if (doors < 1 || boarding < 0 || waiting < boarding || alighting < 0 || on_board < alighting ||
      std::isnan(chance) || chance < 0 || chance > 1) {
    throw py::value_error("the counts must fit together, and the chance must be from 0 to 1");
  }
  const DwellLaw law = read_law(constants, py::none());
  const Exchange at{on_board, alighting, boarding, waiting, doors, -1, capacity};
  const int32_t retries = law.retries(at, chance);
  return py::make_tuple(DwellLaw::round_up(law.seconds_before_retries(at)) +
                            DwellLaw::round_up(retries * law.retry_seconds),
                        retries);
}

}  // namespace

void bind(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(CallRecord, arrival, departure, required_dwell, dwell_before_retries,
                       alightings, boardings, load, left_behind, door_retries, cancelled, spare);
  PYBIND11_NUMPY_DTYPE(Passenger, pair, entry, on_platform, leg);
  PYBIND11_NUMPY_DTYPE(Journey, planned_arrival, first_call, boarding, last_call, wait, extra_wait,
                       trains_missed, fate, replanned);
  PYBIND11_NUMPY_DTYPE(DayTotals, run, served, stranded, left_behind_passengers, extra_wait_seconds,
                       wait_seconds, journey_seconds, passenger_delay_seconds, max_delay_seconds,
                       call_delay_seconds, door_retries, replanned, cancelled_trips,
                       cancelled_calls, spare_trips);
  PYBIND11_NUMPY_DTYPE(CallTotals, delay_seconds, left_behind);
  py::native_enum<DoorRetries>(module, "DoorRetries", "enum.Enum")
      .value("random", DoorRetries::kRandom)
      .value("always", DoorRetries::kAlways)
      .value("never", DoorRetries::kNever)
      .finalize();
  module.def("find_itineraries", &trace_itineraries, "network"_a, "arcs"_a, "entrances"_a,
             "pairs"_a, py::kw_only(), "bushes"_a, "threads"_a, "instructions"_a);
  module.def("simulate", &simulate_days, "inputs"_a, py::kw_only(), "constants"_a, "custom"_a,
             "door_retries"_a, "dwell_limit"_a, "seed"_a, "runs"_a, "threads"_a, "time_limit"_a,
             "group"_a.noconvert(), "groups"_a, "dwell_bins"_a, "on_progress"_a);
  module.def("dwell", &dwell, "constants"_a, "on_board"_a, "alighting"_a, "boarding"_a, "waiting"_a,
             "doors"_a, "capacity"_a, "chance"_a);
}

}  // namespace railcore::bridge::for_simulation
