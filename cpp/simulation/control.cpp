#include "simulation/control.hpp"

#include <algorithm>

#include "core/require.hpp"

namespace railcore::simulation {

Duties::Duties(const DutyColumns& columns, const Schedule& schedule)
    : DutyColumns(columns), after_(schedule.calls().size(), -1) {
  require_indices(call, schedule.calls().size(), "call");
  require_size(terminus, call.size(), "terminus");
  require_indices(terminus, std::ssize(spares), "terminus");
  require_indices(spares, kLatest, "spares");
  require_size(system, spares.size(), "system");
  require_size(empty_run, spares.size(), "empty_run");
  require_indices(empty_run, kLatest, "empty_run");
  for (const auto& [column, name] : {std::pair{spare_from, "spare_from"},
                                     {cancel_from, "cancel_from"},
                                     {needed, "needed"},
                                     {cut_off, "cut_off"},
                                     {turnaround, "turnaround"}}) {
    require_size(column, call.size(), name);
    require_indices(column, kLatest + 1, name);
  }
  for (std::int32_t duty = 0; duty < count(); ++duty) {
    const Call last{schedule.turned_from[call[duty]]};
    require(last != kNone<Call> && after_[last] < 0 && schedule.through[call[duty]] == 0,
            "a duty must be one trip's, whose vehicle comes from another without passengers");
    const auto rules = schedule.followers(arrival_of(last));
    require(rules.size() >= kVehicleRules && rules[0].event == arrival_of(Call{call[duty]}) &&
                rules[1].event == departure_of(Call{call[duty]}),
            "the first rules from a vehicle's arrival must lead to its next arrival and departure");
    after_[last] = duty;
    opening_.emplace_back(schedule.arrival[call[duty]], duty);
  }
  std::ranges::sort(opening_);
}

void Control::open() {
  states_.assign(duties_.count(), State::kAwaited);
  standing_.clear();
  for (std::int32_t terminus = 0; terminus < std::ssize(duties_.spares); ++terminus) {
    const std::int32_t of_use = std::min(duties_.spares[terminus], duties_.count());
    standing_.insert(standing_.end(), of_use, {-kLatest, terminus});
  }
  turning_ = {};
  overdue_.clear();
  opened_ = 0;
  plan_next_time(0);
}

void Control::act(std::int32_t now, const Decided& decided) {
  for (; !turning_.empty() && turning_.top().first <= now; turning_.pop()) {
    standing_.push_back(turning_.top());
  }
  const auto& opening = duties_.by_opening();
  for (; opened_ < opening.size() && opening[opened_].first <= now; ++opened_) {
    const std::int32_t duty = opening[opened_].second;
    overdue_.insert(std::ranges::upper_bound(overdue_, duty), duty);
  }
  std::size_t kept = 0;
  for (const std::int32_t duty : overdue_) {
    if (states_[duty] != State::kHere && !decide(duty, now, decided)) overdue_[kept++] = duty;
  }
  overdue_.resize(kept);
  plan_next_time(now);
}

// A trip whose vehicle is not coming waits for nothing, since the trains behind would wait too.
bool Control::decide(std::int32_t duty, std::int32_t now, const Decided& decided) {
  const bool alone = states_[duty] == State::kNotComing;
  const bool from_afar = alone && duties_.cut_off[duty] == 0;
  const bool has_spare = (alone || now >= duties_.spare_from[duty]) &&
                         take_spare(duties_.terminus[duty], now, from_afar);
  if (!has_spare && !alone && now < duties_.cancel_from[duty]) return false;
  const bool runs = has_spare || (alone && duties_.needed[duty] != 0);
  const Verdict verdict = runs ? Verdict::kSpare : Verdict::kCancelled;
  states_[duty] = State::kDecided;
  decided(Call{duties_.call[duty]}, verdict);
  return true;
}

// The one that has stood the longest. It is known early that a vehicle is not coming, so for its
// trip a spare that stands idle elsewhere has had time to run there empty.
bool Control::take_spare(std::int32_t terminus, std::int32_t now, bool from_afar) {
  auto spare = std::ranges::find(standing_, terminus, &Spare::second);
  if (spare == standing_.end() && from_afar) {
    spare = std::ranges::find_if(standing_, [&](const Spare& own) {
      return duties_.system[own.second] == duties_.system[terminus] &&
             own.first + duties_.empty_run[terminus] <= now;
    });
  }
  if (spare == standing_.end()) return false;
  standing_.erase(spare);
  return true;
}

void Control::plan_next_time(std::int32_t now) {
  const auto& opening = duties_.by_opening();
  next_time_ = opened_ < opening.size() ? opening[opened_].first : kLatest;
  if (!turning_.empty()) next_time_ = std::min(next_time_, turning_.top().first);
  for (const std::int32_t duty : overdue_) {
    if (states_[duty] == State::kNotComing) next_time_ = std::min(next_time_, now + 1);
    for (const std::int32_t time : {duties_.spare_from[duty], duties_.cancel_from[duty]}) {
      if (time > now) next_time_ = std::min(next_time_, time);
    }
  }
}

bool Control::vehicle_arrives(std::int32_t duty, std::int32_t now) {
  if (states_[duty] != State::kDecided) {
    states_[duty] = State::kHere;
    return true;
  }
  const std::int32_t ready = std::min(now + std::max(duties_.turnaround[duty], 1), kLatest);
  turning_.emplace(ready, duties_.terminus[duty]);
  next_time_ = std::min(next_time_, ready);
  return false;
}

void Control::vehicle_is_not_coming(Call last) {
  const std::int32_t duty = duties_.after(last);
  if (duty >= 0 && states_[duty] == State::kAwaited) states_[duty] = State::kNotComing;
}

}  // namespace railcore::simulation
