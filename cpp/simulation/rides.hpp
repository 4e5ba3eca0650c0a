// Which trains take passengers where their legs end.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/compiler.hpp"
#include "simulation/schedule.hpp"

namespace railcore::simulation {

enum class Leg : std::int32_t {};

// From one stop to another, by any train or by those of one pace. All legs of a ride wait for the
// same trains.
enum class Ride : std::int32_t {};

// One call's option for one ride.
enum class Offer : std::int32_t {};

// As in Itineraries.
struct LegColumns {
  Column from_stop;
  Column to_stop;
  Column walk;
  Column next_leg;
  Column like;  // a call whose train has the pace that the leg's passengers want; -1 for any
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
  RAILCORE_INLINE void prefetch(Offer offer) const {
    prefetch_for_later(offers_.data() + raw(offer));
  }

  // The scheduled times of the trains that serve a ride, in order. Before the first stands one that
  // left in the endless past, and after the last one that leaves in the endless future.
  const Times* first_train(Ride ride) const { return timetable_.data() + first_train_[ride]; }
  // The first of them that is due to leave at the time or later.
  const Times* train_from(Ride ride, std::int32_t time) const {
    const auto trains = std::span(first_train(ride), train_count_[ride]);
    return std::to_address(std::ranges::lower_bound(trains, time, {}, &Times::departure));
  }
  Call call_of(const Times* train) const { return timetable_calls_[train - timetable_.data()]; }
  std::int32_t from_stop(Ride ride) const { return from_stop_[ride]; }
  bool serves(Call call, Ride ride) const;

 private:
  struct Target {
    std::int32_t stop;
    std::int32_t pace;  // or -1
    Ride ride;
  };

  void list_offers(const Schedule& schedule, const std::vector<std::vector<Target>>& targets);

  Table<Leg, LegInfo> legs_;
  std::vector<std::int32_t> first_offer_;
  Table<Offer, Option> offers_;
  Table<Ride, std::size_t> first_train_;
  Table<Ride, std::size_t> train_count_;
  Table<Ride, std::int32_t> from_stop_;
  std::vector<Times> timetable_;
  std::vector<Call> timetable_calls_;
};

}  // namespace railcore::simulation
