#include "simulation/itineraries.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/require.hpp"
#include "core/thread_pool.hpp"
#include "equilibrium/sweep.hpp"
#include "simulation/schedule.hpp"

namespace railcore::simulation {
namespace {

using equilibrium::Entrances;
using equilibrium::Routes;
using equilibrium::Sweep;

// What lies ahead of a node: on a train, the end of the ride; on a platform, only `next_leg`.
struct Ahead {
  std::int32_t to_stop = -1;
  std::int32_t walk = 0;
  std::int32_t next_leg = -1;
  bool operator==(const Ahead&) const = default;
};

struct Step {
  Node head;
  std::int32_t boards_at;
  std::int32_t alights_at;
  std::int32_t needs;
};

// One thread's workspace.
class Tracer {
 public:
  Tracer(const Graph& graph, const Table<Arc, Step>& steps, std::int32_t stops)
      : graph_(graph),
        steps_(steps),
        reached_(graph.node_count()),
        ahead_(graph.node_count()),
        moves_(graph.node_count()),
        legs_from_(stops) {}

  Itineraries trace(const Routes& routes, const Entrances& entrances,
                    std::span<const std::int32_t> origins) {
    found_ = {};
    for (auto& legs : legs_from_) legs.clear();
    latest_from_.assign(legs_from_.size(), {});
    for (const std::int32_t origin : origins) {
      for (auto at = entrances.first[origin]; at < entrances.first[origin + 1]; ++at) {
        reached_[graph_.node_of_input(entrances.node[at])] = Mark::kReached;
      }
    }
    look_ahead(routes);
    for (const std::int32_t origin : origins) list_choices(entrances, origin);
    return std::move(found_);
  }

 private:
  enum class Mark : std::uint8_t { kNot, kReached };

  struct Move {
    Node node;
    Arc arc;
  };

  // Forward in time to find the nodes in use, then back. Following each route to its end instead
  // would miss the cache at every step.
  void look_ahead(const Routes& routes) {
    std::size_t count = 0;
    for (const Node node : graph_.nodes()) {
      if (std::exchange(reached_[node], Mark::kNot) == Mark::kNot) continue;
      const Arc arc = routes.first_arc(node);
      if (arc == kNone<Arc>) {
        ahead_[node] = {};
        continue;
      }
      moves_[count++] = {node, arc};
      reached_[steps_[arc].head] = Mark::kReached;
    }
    while (count > 0) {
      const Move* move = &moves_[--count];
      const Step step = steps_[move->arc];
      Ahead rest = ahead_[step.head];
      if (step.boards_at >= 0) rest = {.next_leg = leg(step.boards_at, rest)};
      if (step.alights_at >= 0) {
        rest = {.to_stop = step.alights_at, .walk = step.needs, .next_leg = rest.next_leg};
      }
      ahead_[move->node] = rest;
    }
  }

  void list_choices(const Entrances& entrances, std::int32_t origin) {
    const auto none = found_.until.size();
    for (auto at = entrances.first[origin]; at < entrances.first[origin + 1]; ++at) {
      const std::int32_t leg = ahead_[graph_.node_of_input(entrances.node[at])].next_leg;
      if (leg < 0) break;
      if (found_.until.size() == none || found_.first_leg.back() != leg) {
        found_.first_leg.push_back(leg);
        found_.until.emplace_back();
      }
      found_.until.back() = entrances.time[at];
    }
    // The last train may be late. Latecomers try for it, unless they could be stranded midway.
    if (found_.until.size() > none && found_.next_leg[found_.first_leg.back()] < 0) {
      found_.until.back() = kLatest;
    }
    found_.first_choice.push_back(std::ssize(found_.until));
  }

  // The next train from a stop mostly starts the same leg as the one before.
  std::int32_t leg(std::int32_t from_stop, const Ahead& ride) {
    auto& [latest, its_ride] = latest_from_[from_stop];
    if (its_ride == ride) return latest;
    its_ride = ride;
    return latest = find_leg(from_stop, ride);
  }

  // A stop has only a few legs toward one destination, so a list beats a hash table.
  std::int32_t find_leg(std::int32_t from_stop, const Ahead& ride) {
    for (const std::int32_t leg : legs_from_[from_stop]) {
      if (ride == Ahead{found_.to_stop[leg], found_.walk[leg], found_.next_leg[leg]}) return leg;
    }
    legs_from_[from_stop].push_back(static_cast<std::int32_t>(found_.walk.size()));
    found_.from_stop.push_back(from_stop);
    found_.to_stop.push_back(ride.to_stop);
    found_.walk.push_back(ride.walk);
    found_.next_leg.push_back(ride.next_leg);
    return legs_from_[from_stop].back();
  }

  const Graph& graph_;
  const Table<Arc, Step>& steps_;
  Table<Node, Mark> reached_;
  Table<Node, Ahead> ahead_;
  std::vector<Move> moves_;
  std::vector<std::vector<std::int32_t>> legs_from_;
  std::vector<std::pair<std::int32_t, Ahead>> latest_from_;
  Itineraries found_;
};

void append(Itineraries& all, const Itineraries& more) {
  const auto legs = static_cast<std::int32_t>(all.walk.size());
  const auto choices = std::ssize(all.until);
  const auto extend = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  extend(all.from_stop, more.from_stop);
  extend(all.to_stop, more.to_stop);
  extend(all.walk, more.walk);
  extend(all.until, more.until);
  for (const std::int32_t leg : more.next_leg) all.next_leg.push_back(leg < 0 ? leg : leg + legs);
  for (const std::int32_t leg : more.first_leg) all.first_leg.push_back(leg + legs);
  for (const auto last : std::span(more.first_choice).subspan(1)) {
    all.first_choice.push_back(last + choices);
  }
}

void check(const Graph& graph, const RouteArcs& arcs, const Entrances& entrances,
           const Pairs& pairs) {
  require(graph.acyclic(), "the network must have no cycles");
  entrances.check(graph);
  require_size(arcs.cost, graph.arc_count(), "cost");
  require_size(arcs.boards_at, graph.arc_count(), "boards_at");
  require_size(arcs.alights_at, graph.arc_count(), "alights_at");
  require_size(arcs.needs, graph.arc_count(), "needs");
  require_amounts(arcs.cost, "cost");
  require_indices_or_none(arcs.boards_at, graph.node_count(), "boards_at");
  require_indices(pairs.sink, graph.node_count(), "sink");
  require_size(pairs.first_pair, pairs.sink.size() + 1, "first_pair");
  require_offsets(pairs.first_pair, pairs.origin.size(), "first_pair");
  require_indices(pairs.origin, std::ssize(entrances.first) - 1, "origin");
}

}  // namespace

Itineraries find_itineraries(const Graph& graph, const RouteArcs& arcs, const Entrances& entrances,
                             const Pairs& pairs, int threads, InstructionSet instructions) {
  check(graph, arcs, entrances, pairs);
  require(instructions <= widest_instruction_set(), "this processor lacks the instruction set");
  Table<Arc, double> costs(graph.arc_count());
  Table<Arc, Step> steps(graph.arc_count());
  std::int32_t stops = 0;
  for (const Arc arc : graph.arcs()) {
    const std::int32_t input = graph.input_of(arc);
    costs[arc] = arcs.cost[input];
    steps[arc] = {graph.head(arc), arcs.boards_at[input], arcs.alights_at[input],
                  arcs.needs[input]};
    stops = std::max(stops, arcs.boards_at[input] + 1);
  }

  const auto count = static_cast<int>(pairs.sink.size());
  const int bundles = (count + Sweep::kLanes - 1) / Sweep::kLanes;
  ThreadPool pool(std::min(threads, bundles + 1));
  std::vector<std::unique_ptr<Sweep>> sweeps(pool.size());
  std::vector<std::unique_ptr<Tracer>> tracers(pool.size());
  std::vector<Itineraries> by_destination(count);
  pool.run(bundles, [&](int bundle, int worker) {
    if (!sweeps[worker]) {
      sweeps[worker] = std::make_unique<Sweep>(graph, instructions);
      tracers[worker] = std::make_unique<Tracer>(graph, steps, stops);
    }
    const int first = bundle * Sweep::kLanes;
    std::vector<Node> sinks;
    for (const std::int32_t sink :
         pairs.sink.subspan(first, std::min(Sweep::kLanes, count - first))) {
      sinks.push_back(graph.node_of_input(sink));
    }
    sweeps[worker]->run(costs, sinks);
    for (int lane = 0; std::cmp_less(lane, sinks.size()); ++lane) {
      const auto own = pairs.first_pair.subspan(first + lane, 2);
      by_destination[first + lane] = tracers[worker]->trace(
          sweeps[worker]->routes(lane), entrances, pairs.origin.subspan(own[0], own[1] - own[0]));
    }
  });
  Itineraries all;
  for (const Itineraries& more : by_destination) append(all, more);
  return all;
}

}  // namespace railcore::simulation
