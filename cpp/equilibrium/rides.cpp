#include "equilibrium/rides.hpp"

#include <algorithm>
#include <span>

namespace railcore::equilibrium {
namespace {

// The arc by which `next` follows `last`, as Rides::Approach has it, or kNone if it does not.
Arc approach_of(const Network& network, Arc last, Arc next) {
  const Node node = network.head(last);
  if (node == network.tail(next)) return next;
  if (network.out(node).empty()) return kNone<Arc>;
  const Arc between = *network.out(node).begin();
  const bool joins = network.head(between) == network.tail(next);
  return joins && network.link_of(between) == kNone<Link> ? between : kNone<Arc>;
}

}  // namespace

Rides::Rides(const Network& network)
    : network_(network), approach_(network.links().size()), progress_(network.links().size()) {
  double free_time = 0;
  Arc last = kNone<Arc>;
  for (const Link link : network.links()) {
    const Arc arc = network.arc_of(link);
    const Arc by = last == kNone<Arc> ? last : approach_of(network, last, arc);
    if (by == kNone<Arc>) {
      free_time = 0;
      approach_[link] = {.by = arc, .own = arc, .possible = 0};
    } else {
      free_time += network.free_times()[arc] + (by == arc ? 0 : network.free_times()[by]);
      approach_[link] = {.by = by, .own = arc, .possible = kAllLanes};
    }
    progress_[link] = {.free_time = free_time, .head = network.head(arc)};
    last = arc;
  }
}

void Rides::find_staying(const Table<Arc, LaneSet>& sole, Table<Link, LaneSet>& staying) const {
  // The spare places end the last ride.
  if (staying.size() == 0) staying = Table<Link, LaneSet>(approach_.size() + kSparePlaces, 0);
  const LaneSet* lanes = sole.data();
  const std::span approaches(approach_.data(), approach_.size());
  std::ranges::transform(approaches, staying.data(), [lanes](const Approach& approach) {
    return static_cast<LaneSet>(lanes[raw(approach.by)] & lanes[raw(approach.own)] &
                                approach.possible);
  });
}

}  // namespace railcore::equilibrium
