#include "simulation/journeys.hpp"

#include <memory>
#include <ranges>
#include <utility>

namespace railcore::simulation {

void Journeys::begin(std::int32_t people) {
  stories_.clear();
  stories_.reserve(people);
  first_to_change_.fill(kNone<Teller>);
}

Journeys::Teller Journeys::teller_of(Ticket& ticket, Platforms::Kind kind) {
  if (kind == Platforms::kNewcomers) {
    ticket.note = ~raw(stories_.append({.person = ticket.person, .leg = Leg{ticket.note}}));
  }
  return Teller{~ticket.note};
}

void Journeys::board(std::span<Ticket> tickets, Platforms::Kind kind, Offer offer) {
  const Rides::Option& train = rides_[offer];
  for (Ticket& ticket : tickets) {
    const Missed missed = platforms_.missed_since(train.ride, ticket.time);
    if (kind == Platforms::kNewcomers && missed.count == 0 &&
        rides_[Leg{ticket.note}].next == kNone<Leg>) {
      ticket.note = raw(offer);
      continue;
    }
    const Teller teller = teller_of(ticket, kind);
    Story& story = stories_[teller];
    if (kind == Platforms::kNewcomers) story.first = offer;
    story.latest = offer;
    story.wait -= ticket.time;
    story.extra_wait -= missed.first_departure;
    story.trains_missed += missed.count;
    story.missed_on_this_leg = missed.count > 0;
    if (rides_[story.leg].next == kNone<Leg>) {
      story.leg = kNone<Leg>;
    } else {
      story.next_to_change = std::exchange(first_to_change_[train.alights_at], teller);
    }
  }
}

// The list runs from the last who boarded to the first. Queues take them best the other way round.
void Journeys::alight(Call call, std::int32_t now) {
  changing_.clear();
  for (Teller teller = first_to_change_[call]; teller != kNone<Teller>;
       teller = stories_[teller].next_to_change) {
    Story& story = stories_[teller];
    end_leg(story);
    const Rides::LegInfo& done = rides_[story.leg];
    story.leg = done.next;
    changing_.push_back({rides_[done.next].ride, {now + done.walk, story.person, ~raw(teller)}});
  }
  for (const auto& [ride, ticket] : changing_) platforms_.prefetch_end(ride);
  for (const auto& [ride, ticket] : std::views::reverse(changing_)) platforms_.join(ride, ticket);
}

void Journeys::end() {
  for (const Teller teller : stories_.indices()) {
    if (stories_[teller].leg == kNone<Leg>) end_leg(stories_[teller]);
  }
  for (const Ride ride : rides_.all()) {
    for (Ticket& ticket : platforms_.left(ride, Platforms::kNewcomers)) {
      ticket.note = kNeverBoarded + platforms_.missed_since(ride, ticket.time).count;
    }
    for (const Ticket& ticket : platforms_.left(ride, Platforms::kChanging)) {
      stories_[Teller{~ticket.note}].trains_missed +=
          platforms_.missed_since(ride, ticket.time).count;
    }
  }
}

Journeys::Cursors Journeys::cursors_at(Person first) const {
  Cursors cursors;
  for (const Ride ride : rides_.all()) {
    const auto ticket =
        std::ranges::lower_bound(platforms_.newcomers(ride), first, {}, &Ticket::person);
    cursors.append(std::to_address(ticket));
  }
  return cursors;
}

}  // namespace railcore::simulation
