#include "simulation/tracer.hpp"

#include <algorithm>
#include <bit>

#include "core/compiler.hpp"
#include "core/simd.hpp"
#include "simulation/schedule.hpp"

namespace railcore::simulation {
namespace {

using equilibrium::Sweep;
using Four = Vector<std::int32_t, 4>;

static_assert(Sweep::kLanes == 8);
constexpr Four kLowBits{1, 2, 4, 8};
constexpr Four kHighBits{16, 32, 64, 128};
constexpr std::uint8_t kAllLanes = 255;
constexpr std::size_t kMovesAhead = 24;

unsigned lanes_with(const Sweep::ArcLanes& values, std::int32_t wanted) {
  const Four bits = ((load<4>(values.lanes.data()) == wanted) & kLowBits) |
                    ((load<4>(&values.lanes[4]) == wanted) & kHighBits);
  return bits[0] | bits[1] | bits[2] | bits[3];
}

void copy_lanes(const Sweep::ArcLanes& from, std::int32_t lanes, Sweep::ArcLanes& to) {
  for (const auto& [at, bits] : {std::pair{0, kLowBits}, std::pair{4, kHighBits}}) {
    store(&to.lanes[at], (bits & lanes) != 0 ? load<4>(&from.lanes[at]) : load<4>(&to.lanes[at]));
  }
}

template <class Visit>
void for_each_lane(unsigned lanes, Visit visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

}  // namespace

void LegBook::open() {
  found = {};
  endings_.clear();
  for (auto& legs : legs_from_) legs.clear();
  latest_from_.assign(legs_from_.size(), {});
}

// The next train from a stop mostly starts the same leg as the one before.
inline std::int32_t LegBook::before_boarding(std::int32_t stop, std::int32_t ahead) {
  const Ending ride = ending(ahead);
  if (ride.to_stop < 0) return -1;
  auto& [latest, its_ride] = latest_from_[stop];
  if (its_ride == ride) return latest;
  its_ride = ride;
  return latest = find_leg(stop, ride);
}

inline std::int32_t LegBook::before_alighting(std::int32_t stop, std::int32_t walk,
                                              std::int32_t ahead) {
  endings_.push_back({.to_stop = stop, .walk = walk, .next_leg = next_leg(ahead)});
  return -1 - static_cast<std::int32_t>(endings_.size());
}

// A stop has only a few legs toward one destination, so a list beats a hash table.
std::int32_t LegBook::find_leg(std::int32_t from_stop, const Ending& ride) {
  for (const std::int32_t leg : legs_from_[from_stop]) {
    if (ride == Ending{found.to_stop[leg], found.walk[leg], found.next_leg[leg]}) return leg;
  }
  legs_from_[from_stop].push_back(static_cast<std::int32_t>(found.walk.size()));
  found.from_stop.push_back(from_stop);
  found.to_stop.push_back(ride.to_stop);
  found.walk.push_back(ride.walk);
  found.next_leg.push_back(ride.next_leg);
  return legs_from_[from_stop].back();
}

Tracer::Tracer(const Graph& graph, const Table<Arc, Step>& steps,
               const equilibrium::Entrances& entrances, std::int32_t stops)
    : graph_(graph),
      steps_(steps),
      entrances_(entrances),
      books_(Sweep::kLanes, LegBook(stops)),
      lanes_from_(entrances.first.size() - 1),
      reached_(graph.node_count()),
      ahead_(graph.node_count()) {
  moves_.reserve(graph.arc_count());
  for (auto& own : ahead_of_entrance_) own.resize(entrances.node.size());
}

template <class Visit>
void Tracer::for_each_entrance(Visit visit) const {
  for (std::size_t origin = 0; origin < lanes_from_.size(); ++origin) {
    const LaneSet lanes = lanes_from_[origin];
    if (lanes == 0) continue;
    for (auto at = entrances_.first[origin]; at < entrances_.first[origin + 1]; ++at) {
      visit(at, graph_.node_of_input(entrances_.node[at]), lanes);
    }
  }
}

void Tracer::trace(const Sweep& sweep, std::span<const Origins> origins,
                   std::span<Itineraries> found) {
  const auto lanes = static_cast<int>(origins.size());
  share_a_book_ = false;
  std::ranges::fill(lanes_from_, 0);
  for (int lane = 0; lane < lanes; ++lane) {
    books_[lane].open();
    for (const std::int32_t origin : origins[lane].station) lanes_from_[origin] |= 1U << lane;
  }
  find_legs(&sweep.first_arcs(Node{0}));
  for (int lane = 0; lane < lanes; ++lane) {
    Itineraries& own = books_[lane].found;
    for (std::size_t at = 0; at < origins[lane].station.size(); ++at) {
      list_choices(lane, origins[lane].station[at], origins[lane].travelled[at] != 0);
      own.first_known.push_back(std::ssize(own.known_leg));
    }
    found[lane] = std::move(own);
  }
}

Itineraries Tracer::trace_variants(const Table<Node, Lanes>& first_arcs, const Origins& origins) {
  share_a_book_ = true;
  books_[0].open();
  std::ranges::fill(lanes_from_, 0);
  for (const std::int32_t origin : origins.station) lanes_from_[origin] = kAllLanes;
  find_legs(first_arcs.data());
  Itineraries& own = books_[0].found;
  for (std::size_t at = 0; at < origins.station.size(); ++at) {
    for (int lane = 0; lane < Sweep::kLanes; ++lane) {
      list_choices(lane, origins.station[at], origins.travelled[at] != 0);
    }
    own.first_known.push_back(std::ssize(own.known_leg));
  }
  return std::move(own);
}

// Forward in time to find the nodes in use, then back. Following each route to its end instead
// would miss the cache at every step.
void Tracer::find_legs(const Lanes* first_arcs) {
  for_each_entrance([&](std::int64_t, Node node, LaneSet own) { reached_[node] |= own; });
  look_back(follow_routes(first_arcs));
  for_each_entrance([&](std::int64_t at, Node node, LaneSet) {
    for (int lane = 0; lane < Sweep::kLanes; ++lane) {
      ahead_of_entrance_[lane][at] = ahead_[node].lanes[lane];
    }
  });
}

std::span<const Tracer::Move> Tracer::follow_routes(const Lanes* first_arcs) {
  moves_.clear();
  for (const Node node : graph_.nodes()) {
    const Lanes& arcs = first_arcs[raw(node)];
    for (unsigned left = std::exchange(reached_[node], 0); left != 0;) {
      const Arc arc{arcs.lanes[std::countr_zero(left)]};
      const auto lanes = static_cast<LaneSet>(lanes_with(arcs, raw(arc)) & left);
      left ^= lanes;
      if (arc == kNone<Arc>) {
        ahead_[node].lanes.fill(-1);
      } else {
        moves_.push_back({node, arc, lanes});
        reached_[graph_.head(arc)] |= lanes;
      }
    }
  }
  return moves_;
}

void Tracer::look_back(std::span<const Move> moves) {
  for (std::size_t at = moves.size(); at-- > 0;) {
    prefetch_to_read(&ahead_[steps_[moves[at - std::min(at, kMovesAhead)].arc].head]);
    const Move move = moves[at];
    const Step step = steps_[move.arc];
    copy_lanes(ahead_[step.head], move.lanes, ahead_[move.node]);
    auto& ahead = ahead_[move.node].lanes;
    if (step.boards_at >= 0) {
      for_each_lane(move.lanes, [&](int lane) {
        ahead[lane] = book(lane).before_boarding(step.boards_at, ahead[lane]);
      });
    }
    if (step.alights_at >= 0) {
      for_each_lane(move.lanes, [&](int lane) {
        ahead[lane] = book(lane).before_alighting(step.alights_at, step.needs, ahead[lane]);
      });
    }
  }
}

void Tracer::list_choices(int lane, std::int32_t origin, bool travelled) {
  Itineraries& found = book(lane).found;
  const auto none = found.until.size();
  std::int32_t before = -1;
  for (auto at = entrances_.first[origin]; at < entrances_.first[origin + 1]; ++at) {
    const std::int32_t leg = book(lane).next_leg(ahead_of_entrance_[lane][at]);
    if (leg < 0) break;
    if (std::exchange(before, leg) != leg) {
      const auto known = std::span(found.known_leg).subspan(found.first_known.back());
      if (std::ranges::find(known, leg) == known.end()) found.known_leg.push_back(leg);
      if (!travelled) continue;
      found.first_leg.push_back(leg);
      found.until.emplace_back();
    }
    if (travelled) found.until.back() = entrances_.time[at];
  }
  // The last train may be late. Latecomers try for it, unless they could be stranded midway.
  if (found.until.size() > none && found.next_leg[found.first_leg.back()] < 0) {
    found.until.back() = kLatest;
  }
  found.first_choice.push_back(std::ssize(found.until));
}

}  // namespace railcore::simulation
