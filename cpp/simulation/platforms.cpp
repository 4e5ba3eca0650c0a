#include "simulation/platforms.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <limits>
#include <utility>

#include "core/compiler.hpp"

namespace railcore::simulation {
namespace {

// `waiting` looks this many tickets ahead at once, since a loop that stops at a different ticket
// each time defeats branch prediction.
constexpr std::ptrdiff_t kGlance = 4;
constexpr std::ptrdiff_t kLeastRoom = 32;

}  // namespace

void Platforms::open(const Crowd& crowd) {
  // Next legs have lower numbers, so going down hands each leg's passengers on in one pass.
  Table<Leg, std::size_t> continuing(rides_.leg_count(), 0);
  Table<Ride, std::array<std::size_t, 2>> sizes(rides_.all().size());
  std::size_t total = 0;
  for (Leg leg{rides_.leg_count() - 1}; leg != kNone<Leg>; leg = Leg{raw(leg) - 1}) {
    const std::size_t riders = crowd.starting[leg] + continuing[leg];
    sizes[rides_[leg].ride][kNewcomers] += crowd.starting[leg];
    sizes[rides_[leg].ride][kChanging] += continuing[leg];
    total += riders;
    if (rides_[leg].next != kNone<Leg>) continuing[rides_[leg].next] += riders;
  }

  gone_.fill(0);
  full_trains_ = Table<Ride, std::vector<std::int32_t>>(rides_.all().size());
  outgrown_ = Table<Ride, std::vector<Ticket>>(rides_.all().size());
  tickets_.resize(total + kGlance);
  Ticket* place = tickets_.data();
  for (const Ride ride : rides_.all()) {
    waiting_[ride].newcomers = place;
    waiting_[ride].last_full_train = std::numeric_limits<std::int32_t>::min();
    waiting_[ride].room = static_cast<std::int32_t>(sizes[ride][kChanging]);
    for (const Kind kind : {kNewcomers, kChanging}) {
      waiting_[ride].queues[kind] = {.front = place, .come = place, .end = place};
      place += sizes[ride][kind];
    }
  }
  for (const Person person : crowd.passengers.indices()) {
    const Passenger& passenger = crowd.passengers[person];
    if (passenger.leg == kNone<Leg>) continue;
    Ticket*& end = waiting_[rides_[passenger.leg].ride].queues[kNewcomers].end;
    prefetch_to_write(end + kGlance);
    *end++ = {passenger.on_platform, person, raw(passenger.leg)};
  }
}

void Platforms::requeue(Ride ride, std::span<const Ticket> more) {
  Queue& queue = waiting_[ride].queues[kChanging];
  const auto count = (queue.end - queue.front) + std::ssize(more);
  const auto room = (count / 2) + kLeastRoom;
  std::vector<Ticket> all(count + room + kGlance);
  std::ranges::merge(std::span(queue.front, queue.end), more, all.begin(), {}, &Ticket::turn,
                     &Ticket::turn);
  queue = {.front = all.data(), .come = all.data(), .end = all.data() + count};
  waiting_[ride].room = static_cast<std::int32_t>(room);
  outgrown_[ride] = std::move(all);
}

void Platforms::let_go(Ride ride, bool any_newcomers) {
  const auto leaves = [](const Ticket& ticket) { return ticket.time == kLeaving; };
  auto& [newcomers, changing] = waiting_[ride].queues;
  changing.front = std::remove_if(std::reverse_iterator(changing.come),
                                  std::reverse_iterator(changing.front), leaves)
                       .base();
  if (!any_newcomers) return;
  std::vector<Ticket> staying;
  std::remove_copy_if(newcomers.front, newcomers.come, std::back_inserter(staying), leaves);
  newcomers.front = newcomers.come;
  requeue(ride, staying);
}

void Platforms::join(Ride ride, Ticket ticket) {
  if (waiting_[ride].room == 0) requeue(ride, {});
  --waiting_[ride].room;
  Queue& queue = waiting_[ride].queues[kChanging];
  Ticket* place = queue.end++;
  for (; place != queue.front && ticket.turn() < place[-1].turn(); --place) *place = place[-1];
  *place = ticket;
  if (place < queue.come) ++queue.come;
}

std::int32_t Platforms::waiting(Call call, std::int32_t now) {
  ready_.resize(std::max(ready_.size(), std::size_t{2} * rides_.offers(call).size()));
  Ready* ready = ready_.data();
  std::ptrdiff_t count = 0;
  for (const Offer offer : rides_.offers(call)) {
    const Ticket* const come = waiting_[rides_[offer].ride].queues[kNewcomers].come;
    prefetch_to_read(come);
    prefetch_to_read(come + kGlance);
  }
  for (const Offer offer : rides_.offers(call)) {
    if (!is_open(offer)) continue;
    for (const Kind kind : {kNewcomers, kChanging}) {
      Queue& queue = waiting_[rides_[offer].ride].queues[kind];
      if (queue.front == queue.end) continue;
      for (std::ptrdiff_t more = kGlance; more == kGlance; queue.come += more) {
        more = 0;
        for (std::ptrdiff_t at = 0; at < kGlance; ++at) {
          more += static_cast<int>(at < queue.end - queue.come) &
                  static_cast<int>(queue.come[at].time <= now);
        }
      }
      count += queue.come - queue.front;
      *ready = {.queue = &queue, .offer = offer, .kind = kind};
      ready += static_cast<int>(queue.come != queue.front);
    }
  }
  ready_count_ = ready - ready_.data();
  return static_cast<std::int32_t>(count);
}

void Platforms::note_full_train(Call call, std::int32_t departure) {
  for (const Offer offer : rides_.offers(call)) {
    if (!is_open(offer)) continue;
    waiting_[rides_[offer].ride].last_full_train = departure;
    full_trains_[rides_[offer].ride].push_back(departure);
  }
}

// Merges the fronts of the ready queues as far as `place`, counted from 1.
std::int64_t Platforms::nth_turn(std::int32_t place) {
  fronts_.clear();
  for (const Ready& some : ready()) fronts_.emplace_back(some.queue->front, some.queue->come);
  const auto first = [](std::span<const Ticket> queue) { return queue.front().turn(); };
  std::ranges::make_heap(fronts_, std::greater{}, first);
  for (; place > 1; --place) {
    std::ranges::pop_heap(fronts_, std::greater{}, first);
    fronts_.back() = fronts_.back().subspan(1);
    if (fronts_.back().empty()) {
      fronts_.pop_back();
    } else {
      std::ranges::push_heap(fronts_, std::greater{}, first);
    }
  }
  return first(fronts_.front());
}

}  // namespace railcore::simulation
