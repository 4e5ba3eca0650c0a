#include "operations/occupancy.hpp"

#include <algorithm>
#include <bit>
#include <tuple>
#include <utility>

namespace railcore::operations {
namespace {

// A bucket spans 512 seconds, in which a track takes a handful of trains.
constexpr std::int32_t period_of(std::int32_t time) { return time >> 9; }

}  // namespace

Occupancy::Occupancy(Table<Resource, ResourceRule> rules, std::int32_t min_headway,
                     std::int32_t tolerance, std::int32_t horizon)
    : rules_(std::move(rules)),
      min_headway_(min_headway),
      tolerance_(tolerance),
      periods_(static_cast<std::int32_t>(std::bit_ceil<std::uint32_t>(period_of(horizon) + 1))),
      longest_(rules_.size()),
      accepted_(rules_.size()),
      buckets_(static_cast<std::size_t>(rules_.size()) * periods_, kNone<Slot>) {}

std::size_t Occupancy::bucket(Resource resource, std::int32_t period) const {
  // By period first, so that the buckets along a trip lie close together.
  return (static_cast<std::size_t>(period & (periods_ - 1)) * rules_.size()) + raw(resource);
}

void Occupancy::occupy(Trip trip, Uses uses, Times times) {
  for (const Use& use : uses) {
    Slot& head = buckets_[bucket(use.resource, period_of(times[use.enters]))];
    const Occupation added{times[use.enters], times[use.leaves], trip, head, use.marked};
    if (unused_ == kNone<Slot>) unused_ = slots_.append({0, 0, trip, kNone<Slot>, false});
    head = std::exchange(unused_, slots_[unused_].next);
    slots_[head] = added;
    longest_[use.resource] = std::max(longest_[use.resource], added.leaves - added.enters);
  }
}

void Occupancy::release(Trip trip, Uses uses, Times times) {
  for (const Use& use : uses) {
    Slot* link = &buckets_[bucket(use.resource, period_of(times[use.enters]))];
    while (slots_[*link].trip != trip) link = &slots_[*link].next;
    const Slot freed = std::exchange(*link, slots_[*link].next);
    slots_[freed].next = std::exchange(unused_, freed);
  }
}

inline Window Occupancy::window(Rule rule, const Occupation& own, const Occupation& other) const {
  const std::int32_t trip = raw(other.trip);
  const std::int32_t entering = other.enters - own.enters;
  const std::int32_t leaving = other.leaves - own.leaves;
  const Window none{trip, 0, 0};
  if (rule == Rule::kHeadway) return {trip, entering - min_headway_, entering + min_headway_};
  if (rule == Rule::kOrder) {
    if (leaving < entering) return own.marked ? none : Window{trip, leaving, entering};
    return other.marked ? none : Window{trip, entering, leaving};
  }
  if (rule == Rule::kSingleTrack && own.marked == other.marked) return none;
  return {trip, other.enters - own.leaves, other.leaves - own.enters};
}

template <class Visit>
bool Occupancy::each_window(const Use& use, const Occupation& own, std::int32_t reach,
                            Visit visit) const {
  const Rule rule = rules_[use.resource].rule;
  const std::int32_t margin = reach + (rule == Rule::kHeadway ? min_headway_ : 0);
  const std::int32_t first = period_of(own.enters - longest_[use.resource] - margin);
  const std::int32_t last = std::min(period_of(own.leaves + margin), first + periods_ - 1);
  for (std::int32_t period = first; period <= last; ++period) {
    for (Slot at = buckets_[bucket(use.resource, period)]; at != kNone<Slot>;) {
      const Occupation& other = slots_[at];
      at = other.next;
      const Window found = window(rule, own, other);
      const bool in_reach = found.from < reach && found.to > -reach && found.from < found.to;
      if (in_reach && other.trip != own.trip && !visit(found, other)) return false;
    }
  }
  return true;
}

bool Occupancy::is_accepted(Resource resource, std::int32_t time, std::int32_t shortfall) const {
  const std::vector<Accepted>& known = accepted_[resource];
  auto at = std::ranges::lower_bound(known, time - tolerance_, {}, &Accepted::time);
  for (; at != known.end() && at->time <= time + tolerance_; ++at) {
    if (at->shortfall >= shortfall) return true;
  }
  return false;
}

template <class Visit>
bool Occupancy::each_conflict(Trip trip, Uses uses, Times times, Visit visit) const {
  return std::ranges::all_of(uses, [&](const Use& use) {
    const Occupation own{times[use.enters], times[use.leaves], trip, kNone<Slot>, use.marked};
    return each_window(use, own, 0, [&](Window found, const Occupation& other) {
      const auto [rule, approach] = rules_[use.resource];
      const bool ahead = std::tie(own.enters, own.leaves) < std::tie(other.enters, other.leaves);
      const std::int32_t overlap = ahead ? -found.from : found.to;
      const std::int32_t shortfall = rule == Rule::kOrder ? 1 : overlap;
      const std::int32_t time = std::max(own.enters, other.enters);
      return is_accepted(use.resource, time, shortfall) ||
             (approach != kNone<Resource> && is_accepted(approach, time, 0)) ||
             visit(Conflict{raw(use.resource), found.other, use.enters, time, shortfall});
    });
  });
}

bool Occupancy::is_free(Trip trip, Uses uses, Times times) const {
  return each_conflict(trip, uses, times, [](const Conflict&) { return false; });
}

std::vector<Conflict> Occupancy::conflicts(Trip trip, Uses uses, Times times) const {
  std::vector<Conflict> found;
  each_conflict(trip, uses, times, [&](const Conflict& conflict) {
    found.push_back(conflict);
    return true;
  });
  std::ranges::sort(found, {}, [](const Conflict& own) {
    return std::tie(own.time, own.event, own.resource, own.other, own.shortfall);
  });
  return found;
}

std::int32_t Occupancy::nearest_free(Trip trip, Uses uses, Times times, std::int32_t sign) const {
  std::int32_t moved = 0;
  const auto is_clear = [&](const Use& use) {
    const Occupation own{times[use.enters] + moved, times[use.leaves] + moved, trip, kNone<Slot>,
                         use.marked};
    return each_window(use, own, 0, [&](Window found, const Occupation&) {
      moved += sign > 0 ? found.to : found.from;
      return false;
    });
  };
  while (!std::ranges::all_of(uses, is_clear)) {
  }
  return moved;
}

std::vector<Window> Occupancy::barred(Uses uses, Times times, std::int32_t reach) const {
  std::vector<Window> all;
  for (const Use& use : uses) {
    const Occupation own{times[use.enters], times[use.leaves], kNone<Trip>, kNone<Slot>,
                         use.marked};
    each_window(use, own, reach, [&](Window found, const Occupation&) {
      all.push_back(found);
      return true;
    });
  }
  std::ranges::sort(all, {}, [](const Window& own) { return std::tie(own.other, own.from); });
  std::vector<Window> joined;
  for (const Window& next : all) {
    if (joined.empty() || joined.back().other != next.other || joined.back().to <= next.from) {
      joined.push_back(next);
    }
    joined.back().to = std::max(joined.back().to, next.to);
  }
  return joined;
}

void Occupancy::accept(std::span<const Conflict> conflicts) {
  for (const Conflict& own : conflicts) {
    accepted_[Resource{own.resource}].push_back({own.time, own.shortfall});
  }
  for (const Resource resource : accepted_.indices()) {
    std::ranges::sort(accepted_[resource], {}, &Accepted::time);
  }
}

}  // namespace railcore::operations
