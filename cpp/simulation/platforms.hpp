// The queues of passengers who wait for a train. No operation looks at those who stay behind, so
// the work is linear in the passengers however long the queues grow.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/compiler.hpp"
#include "simulation/crowd.hpp"
#include "simulation/rides.hpp"

namespace railcore::simulation {

// A place in a queue.
struct Ticket {
  std::int32_t time;
  Person person;
  std::int32_t note;  // the first leg for a newcomer; otherwise the caller's to use

  // First come, first served.
  std::int64_t turn() const { return (time * (std::int64_t{1} << 32U)) + raw(person); }
};

// The full trains that left during a wait.
struct Missed {
  std::int32_t count;
  std::int32_t first_departure;
};

class Platforms {
 public:
  // Newcomers are known in advance; those who change trains are not.
  enum Kind : std::uint8_t { kNewcomers, kChanging };

  Platforms(const Rides& rides, std::int32_t calls)
      : rides_(rides), waiting_(rides.all().size()), gone_(calls), gone_at_(calls) {}

  // Lines everyone up for their first leg, and makes room for the later ones.
  void open(const Crowd& crowd);

  // Joins the queue of a later leg, at a time that is not in the past.
  void join(Ride ride, Ticket ticket);
  RAILCORE_INLINE void prefetch_end(Ride ride) const {
    prefetch_to_write(waiting_[ride].queues[kChanging].end);
  }

  // How many wait for the call by now.
  std::int32_t waiting(Call call, std::int32_t now);

  // Calls board(tickets, kind, offer) for the first `room` of the `count` that `waiting` just gave.
  template <class Board>
  void take(std::int32_t count, std::int32_t room, Board board) {
    if (count == 0 || room == 0) return;
    const std::int64_t last = count <= room ? 0 : nth_turn(room);
    for (const auto [queue, offer, kind] : ready()) {
      Ticket* const first = queue->front;
      queue->front = count <= room
                         ? queue->come
                         : std::ranges::upper_bound(first, queue->come, last, {}, &Ticket::turn);
      if (first != queue->front) board(std::span(first, queue->front), kind, offer);
    }
  }

  // Or that the train is cancelled.
  void note_departure(Call call, std::int32_t now) {
    gone_[call] = 1;
    gone_at_[call] = now;
  }
  std::int32_t gone_at(Call call) const { return gone_at_[call]; }
  const Table<Call, std::uint8_t>& gone() const { return gone_; }
  void note_full_train(Call call, std::int32_t departure);

  Missed missed_since(Ride ride, std::int32_t time) const {
    const Waiting& waiting = waiting_[ride];
    if (waiting.last_full_train < time) return {0, 0};
    const auto first = std::ranges::lower_bound(full_trains_[ride], time);
    return {static_cast<std::int32_t>(full_trains_[ride].end() - first), *first};
  }

  bool is_open(Offer offer) const {
    return rides_[offer].after == kNone<Call> || gone_[rides_[offer].after] != 0;
  }
  // When the trains left that had no room for the ride's passengers.
  std::span<const std::int32_t> full_trains(Ride ride) const { return full_trains_[ride]; }

  // Those whom `waiting` last found there.
  std::span<Ticket> present(Ride ride, Kind kind) {
    return {waiting_[ride].queues[kind].front, waiting_[ride].queues[kind].come};
  }
  // Takes out of the queues those of `present` whose time has been set to kLeaving. The newcomers'
  // tickets must stay where they are, so those who go on waiting get copies among the changing.
  void let_go(Ride ride, bool any_newcomers);
  static constexpr std::int32_t kLeaving = std::numeric_limits<std::int32_t>::min();

  // Those whom no train has taken.
  std::span<Ticket> left(Ride ride, Kind kind) {
    return {waiting_[ride].queues[kind].front, waiting_[ride].queues[kind].end};
  }

  // The newcomers' tickets, in the order of the crowd.
  std::span<const Ticket> newcomers(Ride ride) const {
    return {waiting_[ride].newcomers, waiting_[ride].queues[kNewcomers].end};
  }

  std::size_t bytes() const { return tickets_.size() * sizeof(Ticket); }

 private:
  // Sorted tickets: from `front` to `come` they wait, and from there to `end` they are on the way.
  struct Queue {
    Ticket* front;
    Ticket* come;
    Ticket* end;
  };

  struct alignas(64) Waiting {
    std::array<Queue, 2> queues;
    const Ticket* newcomers;
    std::int32_t last_full_train;
    std::int32_t room;  // for more who change
  };

  struct Ready {
    Queue* queue;
    Offer offer;
    Kind kind;
  };

  void requeue(Ride ride, std::span<const Ticket> more);
  std::span<const Ready> ready() const { return {ready_.data(), ready_count_}; }
  std::int64_t nth_turn(std::int32_t place);

  const Rides& rides_;
  Table<Ride, Waiting> waiting_;
  Table<Ride, std::vector<std::int32_t>> full_trains_;
  Table<Call, std::uint8_t> gone_;
  Table<Call, std::int32_t> gone_at_;
  Table<Ride, std::vector<Ticket>> outgrown_;  // queues that those who planned again have joined
  std::vector<Ticket, HugePageAllocator<Ticket>> tickets_;
  std::vector<Ready> ready_;  // the queues in which `waiting` last found anyone
  std::size_t ready_count_ = 0;
  std::vector<std::span<const Ticket>> fronts_;
};

}  // namespace railcore::simulation
