#include "simulation/crowd.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "core/compiler.hpp"
#include "core/require.hpp"

namespace railcore::simulation {

void CrowdPlan::check(const Rides& rides) const {
  constexpr std::int32_t kFurthest = 30 * 86'400;
  const auto is_time = [](std::int32_t time) { return time > -kFurthest && time < kFurthest; };
  require_size(start, pair.size(), "start");
  require_size(end, pair.size(), "end");
  require_size(passengers, pair.size(), "passengers");
  require_indices(pair, std::ssize(gate), "pair");
  require_each(start, "start", "within 30 days", is_time);
  require_each(end, "end", "within 30 days", is_time);
  require(std::ranges::equal(start, end, std::less_equal{}), "a row must not end before it starts");
  require_amounts(passengers, "passengers");

  require(variants >= 1 && variants <= 64, "variants must be from 1 to 64");
  require_size(first_choice, (gate.size() * variants) + 1, "first_choice");
  require_offsets(first_choice, until.size(), "first_choice");
  require_size(first_leg, until.size(), "first_leg");
  require_indices(first_leg, rides.leg_count(), "first_leg");

  const std::size_t gates = gate_per_minute.size();
  require_indices_or_none(gate, std::ssize(gate_per_minute), "gate");
  require_size(gate_start, gates, "gate_start");
  require_size(gate_end, gates, "gate_end");
  require_size(next_gate, gates, "next_gate");
  require_each(gate_end, "gate_end", "within 30 days", is_time);
  for (std::size_t at = 0; at < gates; ++at) {
    require(gate_per_minute[at] >= 1, "gate_per_minute must be at least 1");
    require(next_gate[at] == -1 ||
                (std::cmp_greater(next_gate[at], at) && std::cmp_less(next_gate[at], gates)),
            "next_gate must be a later gate or -1");
  }
}

CrowdPlan::CrowdPlan(const CrowdColumns& columns, const Rides& rides) : CrowdColumns(columns) {
  check(rides);
  constexpr double kMost = 1e9;
  std::int64_t whole = 0;
  double fractions = 0;
  for (std::size_t row = 0; row < pair.size(); ++row) {
    const auto count = static_cast<std::int32_t>(std::min(passengers[row], kMost));
    whole += count;
    if (passengers[row] > count) {
      fractions += passengers[row] - count;
      last_fraction_ = row;
    }
  }
  require(static_cast<double>(whole) + fractions < kMost,
          "there must be fewer than a billion passengers");
  fractional_people_ = std::llround(fractions);
  fraction_scale_ = fractions > 0 ? static_cast<double>(fractional_people_) / fractions : 0;
  people_ = static_cast<std::int32_t>(whole + fractional_people_);
  is_in_order_ = fractions == 0 && std::ranges::equal(start, end) && std::ranges::is_sorted(start);
  if (is_in_order_) return;
  earliest_ = latest_ = start[0];
  for (const std::int32_t time : start) earliest_ = std::min(earliest_, time);
  for (const std::int32_t time : end) latest_ = std::max(latest_, time);
}

void Crowd::draw(const RandomStream& random) {
  next_slot_.assign(plan_.gate_per_minute.size(), std::numeric_limits<std::int64_t>::min());
  next_choice_.assign(plan_.first_choice.begin(), plan_.first_choice.end());
  set_out_.resize(plan_.variants > 1 ? plan_.pair_count() : 0);
  std::iota(set_out_.begin(), set_out_.end(), 0);
  current_.assign(plan_.first_choice.size() - 1,
                  {std::numeric_limits<std::int32_t>::min(), kNone<Leg>});
  starting.fill(0);
  if (plan_.is_in_order()) {
    passengers.clear();
    passengers.reserve(plan_.people());
    for (std::size_t row = 0; row < plan_.pair.size(); ++row) {
      for (auto count = static_cast<std::int32_t>(plan_.passengers[row]); count > 0; --count) {
        Passenger passenger{plan_.pair[row], plan_.start[row], plan_.start[row], kNone<Leg>};
        route(passenger);
        passengers.append(passenger);
      }
    }
  } else {
    sort_by_entry(random);
    for (const Person person : passengers.indices()) route(passengers[person]);
  }
}

// A counting sort by second. Drawing twice is cheaper than storing what was drawn.
void Crowd::sort_by_entry(const RandomStream& random) {
  first_of_second_.assign(plan_.latest() - plan_.earliest() + 2, 0);
  std::int32_t* const first = first_of_second_.data();
  const std::int32_t earliest = plan_.earliest();
  plan_.draw(random, [&](std::int32_t, std::int32_t time) { ++first[time - earliest + 1]; });
  std::partial_sum(first_of_second_.begin(), first_of_second_.end(), first_of_second_.begin());
  if (passengers.size() == 0) passengers = Table<Person, Passenger>(plan_.people());
  plan_.draw(random, [&](std::int32_t pair, std::int32_t time) {
    passengers[Person{first[time - earliest]++}] = {pair, time, time, kNone<Leg>};
  });
}

// A gate opens at evenly spaced slots, and lets all who still wait through when its time ends.
std::int32_t Crowd::pass_gates(std::int32_t pair, std::int32_t time) {
  for (std::int32_t gate = plan_.gate[pair]; gate >= 0; gate = plan_.next_gate[gate]) {
    if (time < std::max(plan_.gate_start[gate], 0) || time >= plan_.gate_end[gate]) continue;
    const std::int64_t per_minute = plan_.gate_per_minute[gate];
    const std::int64_t slot = std::max(next_slot_[gate], ((time * per_minute) + 59) / 60);
    next_slot_[gate] = slot + 1;
    time = static_cast<std::int32_t>(
        std::min<std::int64_t>(slot * 60 / per_minute, plan_.gate_end[gate]));
  }
  return time;
}

RAILCORE_INLINE void Crowd::route(Passenger& passenger) {
  if (!plan_.in_period(passenger.entry)) return;
  if (!next_slot_.empty()) passenger.on_platform = pass_gates(passenger.pair, passenger.entry);
  std::size_t own = passenger.pair;
  if (!set_out_.empty()) own = (own * plan_.variants) + (set_out_[own]++ % plan_.variants);
  Current& current = current_[own];
  while (current.until < passenger.on_platform) {
    const std::int64_t choice = next_choice_[own]++;
    current = choice < plan_.first_choice[own + 1]
                  ? Current{plan_.until[choice], Leg{plan_.first_leg[choice]}}
                  : Current{std::numeric_limits<std::int32_t>::max(), kNone<Leg>};
  }
  passenger.leg = current.leg;
  if (passenger.leg != kNone<Leg>) ++starting[passenger.leg];
}

}  // namespace railcore::simulation
