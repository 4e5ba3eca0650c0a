// How long a train must stand for its passengers to get off and on.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <stdexcept>

namespace railcore::simulation {

// Users' compiled laws see this as railcore_exchange in dwell.pxd: only ever add fields at the end.
struct Exchange {
  std::int32_t on_board;  // on arrival
  std::int32_t alighting;
  std::int32_t boarding;
  std::int32_t waiting;
  std::int32_t doors;  // of the whole train
  std::int32_t call;
  double capacity;  // nominal
};

// A law gave a time that is negative, endless or not a number.
struct DwellError : std::runtime_error {
  DwellError(const Exchange& where, double result)
      : std::runtime_error("the dwell law must give from 0 seconds to a day"),
        at(where),
        seconds(result) {}

  Exchange at;
  double seconds;
};

struct DwellLaw {
  double fixed_seconds;
  double alighting_seconds;  // for each passenger at a door
  double alighting_crowding_seconds;
  double boarding_seconds;
  double boarding_crowding_seconds;
  double alighting_skew;  // the busiest door over the mean
  double boarding_skew;
  double retry_seconds;
  double left_per_retry;  // passengers left at each door
  // Stands in for all but the retries.
  std::function<double(const Exchange&)> custom;

  // A product that is whole on paper may come out a hair above or below.
  static double round_up(double value) { return std::ceil(value - 1e-9); }

  double seconds_before_retries(const Exchange& at) const {
    if (custom) return custom(at);
    const double staying = at.on_board - at.alighting;
    const double crowd_off = (at.on_board + staying) / (2 * at.capacity);
    const double crowd_on = ((2 * staying) + at.boarding) / (2 * at.capacity);
    const double off = round_up(alighting_skew * at.alighting / at.doors);
    const double on = round_up(boarding_skew * at.boarding / at.doors);
    return fixed_seconds + (off * (alighting_seconds + (alighting_crowding_seconds * crowd_off))) +
           (on * (boarding_seconds + (boarding_crowding_seconds * crowd_on)));
  }

  // How often the doors fail to close. `chance` is from 0 to 1.
  std::int32_t retries(const Exchange& at, double chance) const {
    const std::int32_t left_at_each_door = (at.waiting - at.boarding) / at.doors;
    return static_cast<std::int32_t>(chance * left_at_each_door / std::max(left_per_retry, 1.0));
  }
};

}  // namespace railcore::simulation
