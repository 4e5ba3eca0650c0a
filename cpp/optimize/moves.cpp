#include "optimize/moves.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

#include "core/portable_math.hpp"

namespace railcore::optimize {
namespace {

// Running times hold for this long before and after the trip that has them.
constexpr std::int32_t kSameRunningTimes = 45 * 60;

}  // namespace

bool MoveMaker::make(Link link, std::int32_t time) {
  move_.clear();
  const auto spot = near(either_board(link), time);
  if (!spot) return false;
  struct Kind {
    bool (MoveMaker::*make)(Spot);
    std::uint32_t share;
  };
  const std::array kinds{
      Kind{&MoveMaker::shift_some, allowed_.shift ? 36U : 0},
      Kind{&MoveMaker::space_evenly, allowed_.shift ? 10U : 0},
      Kind{&MoveMaker::swap_places, allowed_.shift ? 4U : 0},
      Kind{&MoveMaker::add_one, allowed_.add ? 13U : 0},
      Kind{&MoveMaker::remove_one, allowed_.remove ? 13U : 0},
      Kind{&MoveMaker::move_elsewhere, allowed_.add && allowed_.remove ? 8U : 0},
      Kind{&MoveMaker::turn_elsewhere, allowed_.short_turn ? 14U : 0},
      Kind{&MoveMaker::restore, 2},
  };
  std::uint32_t total = 0;
  for (const Kind& kind : kinds) total += kind.share;
  std::uint32_t draw = random_.below(total);
  for (const Kind& kind : kinds) {
    if (draw < kind.share) return (this->*kind.make)(*spot);
    draw -= kind.share;
  }
  return false;
}

// A trip or several in a row, and perhaps the trips that their vehicles work next.
bool MoveMaker::shift_some(Spot spot) {
  const auto around = window(spot, 1);
  const double gap = std::min((around.back().time - around.front().time) / 2, 1800);
  const double size = 0.6 * gap * portable::exp(-3 * random_.uniform());
  const std::int32_t seconds = std::max(in_steps(size), allowed_.step) * (chance(0.5) ? 1 : -1);
  const std::int32_t count = chance(0.85) ? 1 : 1 + few(8);
  const std::int32_t onward = chance(0.9) ? 0 : few(3);
  for (const Departure& own : spot.board.subspan(spot.at) | std::views::take(count)) {
    Trip trip = own.trip;
    if (!shift(trip, seconds)) break;
    for (std::int32_t more = 0; more < onward; ++more) {
      trip = next_trip(service_[trip]);
      if (trip == kNone<Trip> || !shift(trip, seconds)) break;
    }
  }
  return !move_.empty();
}

bool MoveMaker::space_evenly(Spot spot) {
  return spread(window(spot, few(8)), -1, -1) && !move_.empty();
}

// Two trains that follow each other, and differ in where they come from or go to.
bool MoveMaker::swap_places(Spot spot) {
  const auto section = near(service_[spot->link].section, spot->time);
  if (!section || section->at + 1 == std::ssize(section->board)) return false;
  const Departure& one = **section;
  const Departure& other = section->board[section->at + 1];
  if (ends_of(service_[one.trip]) == ends_of(service_[other.trip])) return false;
  const std::int32_t apart = in_steps(other.time - one.time);
  return shift(one.trip, apart) && shift(other.trip, -apart);
}

// One train more or less, mostly with its return.
bool MoveMaker::change_frequency(Spot spot, Action act) {
  const std::int32_t reach = allowed_.shift ? few(8) - 1 : 0;
  const auto out = (this->*act)(spot, reach, std::nullopt);
  if (!out) return false;
  const Ends ends = ends_of(*out);
  if (ends.origin == ends.destination || chance(0.45)) return true;
  const auto back = way_back(*out, spot->link, spot->time);
  return back && (this->*act)(*back, reach, ends.reversed());
}

// A train less here, and one more between the same ends at another time.
bool MoveMaker::move_elsewhere(Spot spot) {
  const std::int32_t reach = allowed_.shift ? few(8) - 1 : 0;
  const auto removed = remove_near(spot, reach, std::nullopt);
  const auto other = static_cast<std::int32_t>(random_.below(spot.board.size()));
  return removed && add_near({spot.board, other}, reach, ends_of(*removed));
}

// The trip ends sooner or later, and mostly the vehicle's next trip starts there. Or it starts at
// another place.
bool MoveMaker::turn_elsewhere(Spot spot) {
  const Working& working = service_[spot->trip];
  const Ends old = ends_of(working);
  const Ends drawn = ends_of(any_part(working));
  const bool at_start = chance(0.2);
  const Ends ends =
      at_start ? Ends{drawn.origin, old.destination} : Ends{old.origin, drawn.destination};
  const auto turned = between(working, ends);
  if (ends == old || !turned || !change(spot->trip, *turned)) return false;
  if (at_start || chance(0.2)) return true;

  // Either way the return is looked for where the longer of the two would come back.
  const bool longer = courses_.calls_of(*turned).size() > courses_.calls_of(working).size();
  const Working& shorter = longer ? working : *turned;
  const auto calls = courses_.calls_of(shorter);
  const std::int32_t arrival = shorter.start + calls.back().arrival;
  const std::int32_t beyond =
      courses_.calls_of(longer ? *turned : working).back().arrival - calls.back().arrival;
  const Board board = service_[calls[calls.size() - 2].link].back;
  if (board == kNone<Board>) return false;
  const double stands = 1200 * random_.uniform();
  const auto back = near(board, arrival + in_steps((chance(0.6) ? 2 * beyond : 0) + stands));
  if (!back) return false;
  for (const Departure& own : back->board.subspan(back->at) | std::views::take(4)) {
    const Ends its = ends_of(service_[own.trip]);
    if (its.origin != old.destination) continue;
    const auto returning = between(service_[own.trip], {ends.destination, its.destination});
    return returning && change(own.trip, *returning);
  }
  return false;
}

bool MoveMaker::restore(Spot spot) {
  for (const Departure& own : spot.board.subspan(spot.at) | std::views::take(few(4))) {
    const Working original = courses_.original(own.trip);
    if (original != service_[own.trip] && !change(own.trip, original)) return false;
  }
  return !move_.empty();
}

// A copy of a neighbour. `reach` trains make room for it.
std::optional<Working> MoveMaker::add_near(Spot spot, std::int32_t reach,
                                           std::optional<Ends> ends) {
  const auto around = window(spot, reach);
  const auto size = static_cast<std::int32_t>(around.size());
  if (size < 2) return std::nullopt;
  const std::int32_t place = 1 + static_cast<std::int32_t>(random_.below(size - 1));
  const std::int32_t first = static_cast<std::int32_t>(&around[place] - spot.board.data()) - 2;
  const std::uint32_t turn = random_.below(4);
  for (std::uint32_t tried = 0; tried < 4; ++tried) {
    const std::int32_t at = first + static_cast<std::int32_t>((turn + tried) % 4);
    if (at < 0 || at >= std::ssize(spot.board)) continue;
    const Departure& model = spot.board[at];
    std::optional copy = service_[model.trip];
    if (courses_.rules[copy->course].fixed) continue;
    if (ends) {
      copy = between(*copy, *ends);
    } else if (allowed_.short_turn && chance(0.7)) {
      copy = any_part(*copy);
    }
    if (!copy || !time_on(*copy, model.link)) continue;
    const double span = around.back().time - around.front().time;
    copy->start += in_steps(around.front().time + (span * place / size) - model.time);

    const Trip own = courses_.rules[copy->course].trip;
    const bool idle = !service_[own].runs() && std::ranges::count(move_, own, &Change::trip) == 0 &&
                      (allowed_.shift || copy->start == courses_.original(own).start);
    if (!change(idle ? own : kNone<Trip>, *copy) || !spread(around, -1, place)) break;
    return copy;
  }
  return std::nullopt;
}

// `reach` neighbours close the gap.
std::optional<Working> MoveMaker::remove_near(Spot spot, std::int32_t reach,
                                              std::optional<Ends> ends) {
  for (std::int32_t tried = 0; ends && ends_of(service_[spot->trip]) != *ends; ++tried) {
    if (tried == 6 || ++spot.at == std::ssize(spot.board)) return std::nullopt;
  }
  const auto around = window(spot, reach + 1);
  const auto place = static_cast<std::int32_t>(&*spot - around.data());
  if (place == 0 || place + 1 >= std::ssize(around)) return std::nullopt;
  if (!change(spot->trip, {}) || !spread(around, place, -1)) return std::nullopt;
  return service_[spot->trip];
}

// Even gaps between the window's first and last train, without one of them or with room for one
// more; -1 for neither.
bool MoveMaker::spread(std::span<const Departure> window, std::int32_t left_out,
                       std::int32_t room_before) {
  const auto size = static_cast<std::int32_t>(window.size());
  const std::int32_t gaps = size - 1 - (left_out < 0 ? 0 : 1) + (room_before < 0 ? 0 : 1);
  const double span = window.back().time - window.front().time;
  std::int32_t place = 0;
  for (std::int32_t at = 1; at + 1 < size; ++at) {
    if (at == left_out) continue;
    place += at == room_before ? 2 : 1;
    const double time = window.front().time + (span * place / gaps);
    const std::int32_t seconds = in_steps(time - window[at].time);
    if (seconds != 0 && !shift(window[at].trip, seconds)) return false;
  }
  return true;
}

bool MoveMaker::shift(Trip trip, std::int32_t seconds) {
  Working moved = service_[trip];
  moved.start += seconds;
  return change(trip, moved);
}

bool MoveMaker::change(Trip trip, const Working& to) {
  if (to.runs() && std::abs(to.start - courses_.rules[to.course].start) > kSameRunningTimes) {
    return false;
  }
  const bool known = trip != kNone<Trip>;
  if (known && (service_.is_pinned(trip) || std::ranges::count(move_, trip, &Change::trip) > 0)) {
    return false;
  }
  const Working from = known ? service_[trip] : Working{};
  if (!allowed_.covers(courses_, from) || !allowed_.covers(courses_, to)) return false;
  move_.push_back({trip, from, to});
  return true;
}

// The first departure from this time on, or else the last.
std::optional<MoveMaker::Spot> MoveMaker::near(Board board, std::int32_t time) const {
  const auto all = service_[board];
  if (all.empty()) return std::nullopt;
  const auto at = std::ranges::lower_bound(all, time, {}, &Departure::time) - all.begin();
  return Spot{all, static_cast<std::int32_t>(std::min(at, std::ssize(all) - 1))};
}

// Where a vehicle that passes the link at this time would pass it the other way, after this trip
// or before it. Now and then any other time of day will do, since vehicles can wait in a yard.
std::optional<MoveMaker::Spot> MoveMaker::way_back(const Working& working, Link link,
                                                   std::int32_t time) {
  const Board back = service_[link].back;
  if (back == kNone<Board> || service_[back].empty()) return std::nullopt;
  const bool is_link = raw(back) < raw(service_[link].section) && chance(0.5);
  const Board board = is_link ? either_board(service_[back].front().link) : back;
  if (chance(0.2)) {
    return Spot{service_[board], static_cast<std::int32_t>(random_.below(service_[board].size()))};
  }
  const auto calls = courses_.calls_of(working);
  const double stands = 900 * random_.uniform();
  const double turns =
      chance(0.5) ? calls.back().arrival + (stands / 2) : calls.front().departure - (stands / 2);
  return near(board, static_cast<std::int32_t>((2 * (working.start + turns)) - time));
}

// One that starts where this one ends, a few minutes later; or kNone.
Trip MoveMaker::next_trip(const Working& working) {
  const auto calls = courses_.calls_of(working);
  const Board board = service_[calls[calls.size() - 2].link].back;
  if (board == kNone<Board>) return kNone<Trip>;
  const auto stands = static_cast<std::int32_t>(120 + random_.below(240));
  const auto back = near(board, working.start + calls.back().arrival + stands);
  if (!back) return kNone<Trip>;
  for (const Departure& own : back->board.subspan(back->at) | std::views::take(4)) {
    if (ends_of(service_[own.trip]).origin == calls.back().station) return own.trip;
  }
  return kNone<Trip>;
}

Board MoveMaker::either_board(Link link) {
  return chance(0.5) ? board_of(link) : service_[link].section;
}

// So many departures, the spot's among them, and one more at either end.
std::span<const Departure> MoveMaker::window(Spot spot, std::int32_t inner) {
  const auto before = static_cast<std::int32_t>(1 + random_.below(std::max(inner, 1)));
  const auto from = spot.board.subspan(std::max(spot.at - before, 0));
  return from.first(std::min<std::size_t>(from.size(), inner + 2));
}

MoveMaker::Ends MoveMaker::ends_of(const Working& working) const {
  const auto calls = courses_.calls_of(working);
  return {calls.front().station, calls.back().station};
}

// The same train between other stations, on its trip's own course if that reaches.
std::optional<Working> MoveMaker::between(Working working, Ends ends) const {
  if (ends_of(working) == ends) return working;
  if (!allowed_.short_turn) return std::nullopt;
  working.course = Course{raw(courses_.rules[working.course].trip)};
  for (; working.runs(); working.course = courses_.rules[working.course].longer) {
    for (const Part part : courses_.rules[working.course].parts) {
      working.part = part;
      if (ends_of(working) == ends) return working;
    }
  }
  return std::nullopt;
}

Working MoveMaker::any_part(Working working) {
  const Working given = working;
  const Course longer = courses_.rules[working.course].longer;
  if (longer != kNone<Course>) working.course = longer;
  const Range<Part> parts = courses_.rules[working.course].parts;
  working.part = Part{parts.first + static_cast<std::int32_t>(random_.below(parts.size()))};
  return between(given, ends_of(working)).value_or(given);
}

std::optional<std::int32_t> MoveMaker::time_on(const Working& working, Link link) const {
  const auto calls = courses_.calls_of(working);
  const auto call = std::ranges::find(calls.first(calls.size() - 1), link, &Call::link);
  if (call == calls.end() - 1) return std::nullopt;
  return working.start + call->departure;
}

std::int32_t MoveMaker::in_steps(double seconds) const {
  return static_cast<std::int32_t>(std::lround(seconds / allowed_.step)) * allowed_.step;
}

// From 1 to `most`, and mostly small.
std::int32_t MoveMaker::few(std::int32_t most) {
  const double share = random_.uniform();
  return 1 + static_cast<std::int32_t>(share * share * most);
}

}  // namespace railcore::optimize
