// When passengers would arrive if every train were on time and had room.
#pragma once

#include <cstdint>

#include "simulation/crowd.hpp"
#include "simulation/rides.hpp"

namespace railcore::simulation {

// One thread's workspace. Ask in order of entry: each ride's cursor then moves little.
class OnTime {
 public:
  explicit OnTime(const Rides& rides) : rides_(rides) {
    for (const Ride ride : rides.all()) trains_.append(rides.first_train(ride));
  }

  // From reaching the platform; -1 if the timetable has no train left for them.
  std::int32_t arrival(const Passenger& passenger) {
    if (passenger.leg == kNone<Leg>) return -1;
    std::int32_t time = passenger.on_platform;
    for (Leg leg = passenger.leg; leg != kNone<Leg>; leg = rides_[leg].next) {
      const Rides::Times*& train = trains_[rides_[leg].ride];
      train += static_cast<int>(train->departure < time);
      while (train->departure < time) ++train;
      while (train[-1].departure >= time) --train;
      if (train->arrival < 0) return -1;
      time = train->arrival + rides_[leg].walk;
    }
    return time;
  }

 private:
  const Rides& rides_;
  Table<Ride, const Rides::Times*> trains_;
};

}  // namespace railcore::simulation
