// The controller at the termini, who gives a late vehicle's trip to a spare one or cancels it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "simulation/schedule.hpp"

namespace railcore::simulation {

// A row for each trip that may do without its own vehicle, in order of scheduled departure.
struct DutyColumns {
  Column call;  // its first
  Column terminus;
  Column spare_from;   // from then on a spare may take it
  Column cancel_from;  // and from then on it is cancelled; kLatest if never
  Column needed;       // whether it runs, with a vehicle from the yard, if its own is not coming
  Column turnaround;   // the least that its own vehicle needs, also to become a spare
  Column cut_off;      // whether a blockage may keep a spare from coming from another terminus

  // By terminus:
  Column spares;     // at the start of the day
  Column system;     // of connected track
  Column empty_run;  // in this time a spare can come from anywhere on the system
};

class Duties : public DutyColumns {
 public:
  // The first rules from the arrival of a duty's vehicle are those by which its trip waits for it.
  static constexpr std::size_t kVehicleRules = 2;

  Duties(const DutyColumns& columns, const Schedule& schedule);

  std::int32_t count() const { return static_cast<std::int32_t>(call.size()); }
  // The row of the trip that the vehicle works after this last call, or -1.
  std::int32_t after(Call last) const { return after_[last]; }
  // A vehicle that arrives now cuts its layover, as far as it can, to leave before a spare would.
  std::int32_t leaves_by(std::int32_t duty, std::int32_t now) const {
    return std::max(now + turnaround[duty], spare_from[duty]);
  }
  // The rows in the order in which their doors are due to open.
  const std::vector<std::pair<std::int32_t, std::int32_t>>& by_opening() const { return opening_; }

 private:
  Table<Call, std::int32_t> after_;
  std::vector<std::pair<std::int32_t, std::int32_t>> opening_;
};

// One thread's workspace. In each second it acts before any train moves.
class Control {
 public:
  enum class Verdict : std::uint8_t { kSpare, kCancelled };
  using Decided = std::function<void(Call first, Verdict)>;

  explicit Control(const Duties& duties) : duties_(duties) {}

  void open();
  // The next second at which it may have something to do, or kLatest.
  std::int32_t next_time() const { return next_time_; }
  void act(std::int32_t now, const Decided& decided);

  // Returns whether the trip is still this vehicle's.
  bool vehicle_arrives(std::int32_t duty, std::int32_t now);
  void vehicle_is_not_coming(Call last);

 private:
  enum class State : std::uint8_t { kAwaited, kNotComing, kHere, kDecided };
  using Spare = std::pair<std::int32_t, std::int32_t>;  // when and where it is ready

  bool decide(std::int32_t duty, std::int32_t now, const Decided& decided);
  bool take_spare(std::int32_t terminus, std::int32_t now, bool from_afar);
  void plan_next_time(std::int32_t now);

  const Duties& duties_;
  std::vector<State> states_;
  std::vector<Spare> standing_;  // in order
  std::priority_queue<Spare, std::vector<Spare>, std::greater<>> turning_;
  std::vector<std::int32_t> overdue_;  // in order
  std::size_t opened_ = 0;
  std::int32_t next_time_ = kLatest;
};

}  // namespace railcore::simulation
