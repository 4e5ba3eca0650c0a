// What became of each passenger. Most take the first train and never change: their ticket notes
// which offer they took, and nothing else about them is touched while the day runs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/compiler.hpp"
#include "simulation/crowd.hpp"
#include "simulation/planner.hpp"
#include "simulation/platforms.hpp"

namespace railcore::simulation {

struct CallRecord {
  std::int32_t arrival = 0;
  std::int32_t departure = 0;
  std::int32_t required_dwell = 0;
  std::int32_t dwell_before_retries = 0;
  std::int32_t alightings = 0;
  std::int32_t boardings = 0;
  std::int32_t load = 0;  // on leaving
  std::int32_t left_behind = 0;
  std::int32_t door_retries = 0;
  std::int32_t cancelled = 0;  // then its times are the scheduled ones
  std::int32_t spare = 0;      // at a first call: whether another vehicle took the trip
};

enum class Fate : std::int16_t { kServed, kOutsideThePeriod, kNoRoute, kStranded };

struct Journey {
  std::int32_t planned_arrival = -1;  // as OnTime gives it
  Call first_call = kNone<Call>;
  std::int32_t boarding = 0;  // the first train
  Call last_call = kNone<Call>;
  std::int32_t wait = 0;        // on platforms, until departure
  std::int32_t extra_wait = 0;  // from the first full train to the one taken
  std::int32_t trains_missed = 0;
  Fate fate = Fate::kServed;
  std::int16_t replanned = 0;  // whether they changed their route on the way
};

class Journeys {
 public:
  Journeys(const Rides& rides, const Planner& planner, const Crowd& crowd, Platforms& platforms,
           const Table<Call, CallRecord>& calls)
      : rides_(rides),
        planner_(planner),
        crowd_(crowd),
        platforms_(platforms),
        calls_(calls),
        first_to_change_(calls.size()) {}

  void begin(std::int32_t people);
  void board(std::span<Ticket> tickets, Platforms::Kind kind, Offer offer);
  // Sends those who change trains here on to their next platform. The train was `due` earlier.
  void alight(Call call, std::int32_t due, std::int32_t now);
  // After a full train has left, some of those whom it left behind plan again.
  void reconsider(Call full);
  void end();

  // Calls visit(person, passenger, journey) for these people, in order, once the day has ended.
  // The planned arrival is left to the caller.
  template <class Visit>
  void for_each(Range<Person> people, const CrowdPlan& plan, Visit visit) const {
    Cursors cursors = cursors_at(Person{people.first});
    for (const Person person : people) {
      const Passenger& passenger = crowd_.passengers[person];
      const Fate stays = plan.in_period(passenger.entry) ? Fate::kNoRoute : Fate::kOutsideThePeriod;
      visit(
          person, passenger,
          passenger.leg == kNone<Leg> ? Journey{.fate = stays} : next_journey(passenger, cursors));
    }
  }

  std::size_t bytes() const { return stories_.size() * sizeof(Story); }

 private:
  enum class Teller : std::int32_t {};

  // The ticket of one who never boards notes this plus the trains missed, which is below any
  // ~teller.
  static constexpr std::int32_t kNeverBoarded = std::numeric_limits<std::int32_t>::min();

  // Of a passenger who changes trains or misses one. Their ticket notes ~teller.
  struct Story {
    Person person;
    Leg leg;  // kNone once aboard the last train
    Offer first = kNone<Offer>;
    Offer latest = kNone<Offer>;
    Teller next_to_change = kNone<Teller>;
    std::int32_t wait = 0;
    std::int32_t extra_wait = 0;
    std::int32_t reached = 0;  // the platform of the first train
    std::int32_t trains_missed : 30 = 0;
    bool missed_on_this_leg : 1 = false;
    bool replanned : 1 = false;
  };

  using Decision = std::pair<Leg, std::optional<Planner::Change>>;

  // Each ride's next newcomer.
  using Cursors = Table<Ride, const Ticket*>;

  Cursors cursors_at(Person first) const;
  Teller teller_of(Ticket& ticket, Platforms::Kind kind);
  bool misses_connection(Ride ride, std::int32_t due, std::int32_t ready) const;
  bool plan_again(Ride ride, Platforms::Kind kind, Call full, bool everyone);
  static void note_wait(Story& story, const Ticket& ticket, Missed missed);

  // Waits run until departure, which is not known on boarding: `board` takes off the start, and
  // this adds the end.
  void end_leg(Story& story) const {
    const std::int32_t departure = calls_[rides_[story.latest].boards_at].departure;
    story.wait += departure;
    if (story.missed_on_this_leg) story.extra_wait += departure;
    story.missed_on_this_leg = false;
  }

  Journey next_journey(const Passenger& passenger, Cursors& cursors) const {
    const Ticket*& ticket = cursors[rides_[passenger.leg].ride];
    const std::int32_t note = (ticket++)->note;
    prefetch_to_read(ticket + 4);
    rides_.prefetch(Offer{std::max(ticket->note, 0)});
    Journey journey;
    Offer first{note};
    std::int32_t reached = passenger.on_platform;
    if (note >= 0) {
      journey.last_call = rides_[first].alights_at;
      journey.wait = calls_[rides_[first].boards_at].departure - passenger.on_platform;
    } else if (note < kNeverBoarded / 2) {
      return {.trains_missed = note - kNeverBoarded, .fate = Fate::kStranded};
    } else {
      const Story& story = stories_[Teller{~note}];
      first = story.first;
      reached = story.reached;
      journey.replanned = story.replanned ? 1 : 0;
      journey.wait = story.wait;
      journey.extra_wait = story.extra_wait;
      journey.trains_missed = story.trains_missed;
      journey.fate = story.leg == kNone<Leg> ? Fate::kServed : Fate::kStranded;
      if (first == kNone<Offer>) return journey;
      journey.last_call = rides_[story.latest].alights_at;
    }
    const auto [ride, call, alights_at, after] = rides_[first];
    journey.first_call = call;
    journey.boarding = std::max(
        {reached, calls_[call].arrival, after == kNone<Call> ? 0 : platforms_.gone_at(after)});
    return journey;
  }

  const Rides& rides_;
  const Planner& planner_;
  const Crowd& crowd_;
  Platforms& platforms_;
  const Table<Call, CallRecord>& calls_;
  Table<Teller, Story> stories_;
  Table<Call, Teller> first_to_change_;
  std::vector<std::pair<Ride, Ticket>> changing_;
  std::vector<Decision> decided_;
};

}  // namespace railcore::simulation
