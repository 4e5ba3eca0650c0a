// Which trains take passengers where their legs end.
#pragma once

#include <cstdint>
#include <vector>

#include "simulation/schedule.hpp"

namespace railcore::simulation {

enum class Leg : std::int32_t {};

// From one stop to another. All legs of a ride wait for the same trains.
enum class Ride : std::int32_t {};

// One call's option for one ride.
enum class Offer : std::int32_t {};

// As in Itineraries.
struct LegColumns {
  Column from_stop;
  Column to_stop;
  Column walk;
  Column next_leg;
};

class Rides {
 public:
  struct LegInfo {
    Ride ride;
    Leg next;
    std::int32_t walk;
  };

  // A train for a ride.
  struct Option {
    Ride ride;
    Call boards_at;
    Call alights_at;
    Call after;  // a quicker train that leaves while this one stands, and goes first; or kNone
  };

  struct Times {
    std::int32_t departure;
    std::int32_t arrival;
  };

  Rides(const Schedule& schedule, const LegColumns& legs);

  Range<Ride> all() const { return first_train_.indices(); }
  std::int32_t leg_count() const { return legs_.size(); }
  const LegInfo& operator[](Leg leg) const { return legs_[leg]; }

  // The rides that a call serves. A train that one leaving no sooner is scheduled to beat, by
  // overtaking or by going the short way round, does not serve the ride.
  Range<Offer> offers(Call call) const {
    return {first_offer_[raw(call)], first_offer_[raw(call) + 1]};
  }
  const Option& operator[](Offer offer) const { return offers_[offer]; }
  [[gnu::always_inline]] void prefetch(Offer offer) const {
    __builtin_prefetch(offers_.data() + raw(offer), 0, 2);
  }

  // The scheduled times of the trains that serve a ride, in order. Before the first stands one that
  // left in the endless past, and after the last one that leaves in the endless future.
  const Times* first_train(Ride ride) const { return timetable_.data() + first_train_[ride]; }

 private:
  struct Target {
    std::int32_t stop;
    Ride ride;
  };

  void list_offers(const Schedule& schedule, const std::vector<std::vector<Target>>& targets);

  Table<Leg, LegInfo> legs_;
  std::vector<std::int32_t> first_offer_;
  Table<Offer, Option> offers_;
  Table<Ride, std::size_t> first_train_;
  std::vector<Times> timetable_;
};

}  // namespace railcore::simulation
