#include "simulation/rides.hpp"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <utility>

#include "core/require.hpp"

namespace railcore::simulation {

namespace {

constexpr std::int32_t kEndless = std::numeric_limits<std::int32_t>::max();
// Trains go at one pace if their usual times differ by no more than a minute or a tenth.
constexpr std::int32_t kSamePaceSeconds = 60;
constexpr std::int32_t kSamePaceParts = 10;

struct Train {
  Call call;
  Call alights_at;
  Rides::Times times;
};

// Trains must come in order of departure. Those that the new one beats go, so arrivals stay in
// order too. Returns whether it is an option.
inline bool add_option(std::vector<Train>& known, const Train& train) {
  const Rides::Times times = train.times;
  if (!known.empty() && known.back().times.departure == times.departure &&
      (known.back().call == train.call || known.back().times.arrival < times.arrival)) {
    return false;
  }
  while (!known.empty() && known.back().times.arrival > times.arrival) known.pop_back();
  known.push_back(train);
  return true;
}

bool sets_down(const Schedule& schedule, Call at) {
  return schedule.can_alight[raw(at)] != 0 && !schedule.is_first(at);
}

// Adds a train to the options for each stop that it reaches.
void follow(const Schedule& schedule, Call call, const std::vector<std::int32_t>& target_at,
            std::size_t targets, std::vector<std::vector<Train>>& options) {
  for (Call at = schedule.next(call); at != kNone<Call> && at != call && targets > 0;
       at = schedule.next(at)) {
    const std::int32_t target = target_at[schedule.stop[raw(at)]];
    if (target < 0 || !sets_down(schedule, at)) continue;
    const Rides::Times times{schedule.departure[raw(call)], schedule.arrival[raw(at)]};
    targets -= add_option(options[target], {call, at, times}) ? 1 : 0;
  }
}

// Where the call's train first reaches the stop, and how long trains of its kind take until they
// leave there; -1 if it does not.
std::pair<Call, std::int32_t> pace_to(const Schedule& schedule, Call call, std::int32_t stop) {
  std::int64_t pace = schedule.usual_run[raw(call)];
  for (Call at = schedule.next(call); at != kNone<Call> && at != call; at = schedule.next(at)) {
    if (schedule.stop[raw(at)] == stop && sets_down(schedule, at)) {
      return {at, static_cast<std::int32_t>(std::min<std::int64_t>(pace, kLatest))};
    }
    pace += schedule.usual_run[raw(at)];
  }
  return {kNone<Call>, -1};
}

bool same_pace(std::int32_t wanted, std::int32_t pace) {
  if (wanted < 0 || pace < 0) return wanted == pace;
  return std::abs(wanted - pace) <= std::max(kSamePaceSeconds, wanted / kSamePaceParts);
}

// The trains of one pace, and after the last of them any that goes there.
void list_by_pace(const Schedule& schedule, std::span<const Call> leaving, std::int32_t stop,
                  std::int32_t wanted, std::vector<Train>& options) {
  std::vector<Train> others;
  for (const Call call : leaving) {
    const auto [at, pace] = pace_to(schedule, call, stop);
    if (pace < 0) continue;
    const Train train{call, at, {schedule.departure[raw(call)], schedule.arrival[raw(at)]}};
    if (same_pace(wanted, pace)) {
      add_option(options, train);
      others.clear();
    } else if (options.empty() || (train.times.departure > options.back().times.departure)) {
      add_option(others, train);
    }
  }
  options.insert(options.end(), others.begin(), others.end());
}

// The trains for each of one stop's targets.
struct Options {
  std::vector<std::int32_t> target_at;  // by stop, and -1 between two uses
  std::vector<std::vector<Train>> trains;

  template <class Target>
  void find(const Schedule& schedule, std::span<const Call> leaving,
            const std::vector<Target>& own) {
    trains.resize(std::max(trains.size(), own.size()));
    std::size_t by_any = 0;
    for (std::size_t at = 0; at < own.size(); ++at) {
      trains[at].clear();
      if (own[at].pace >= 0) {
        list_by_pace(schedule, leaving, own[at].stop, own[at].pace, trains[at]);
      } else {
        target_at[own[at].stop] = static_cast<std::int32_t>(at);
        ++by_any;
      }
    }
    for (const Call call : leaving) follow(schedule, call, target_at, by_any, trains);
    for (const Target& target : own) target_at[target.stop] = -1;
  }
};

}  // namespace

Rides::Rides(const Schedule& schedule, const LegColumns& legs) {
  const std::size_t count = legs.from_stop.size();
  require_size(legs.to_stop, count, "to_stop");
  require_size(legs.walk, count, "walk");
  require_size(legs.next_leg, count, "next_leg");
  require_indices(legs.from_stop, schedule.stop_count(), "from_stop");
  require_indices(legs.to_stop, schedule.stop_count(), "to_stop");
  require_indices(legs.walk, kLatest, "walk");
  require_size(legs.like, count, "like");
  require_indices_or_none(legs.like, schedule.calls().size(), "like");

  std::vector<std::vector<Target>> targets(schedule.stop_count());
  for (std::size_t leg = 0; leg < count; ++leg) {
    require(legs.next_leg[leg] >= -1 && std::cmp_less(legs.next_leg[leg], leg),
            "next_leg must be an earlier leg or -1");
    auto& known = targets[legs.from_stop[leg]];
    const std::int32_t stop = legs.to_stop[leg];
    const Call like{legs.like[leg]};
    const std::int32_t pace = like == kNone<Call> ? -1 : pace_to(schedule, like, stop).second;
    auto target = std::ranges::find_if(
        known, [&](const Target& own) { return own.stop == stop && same_pace(own.pace, pace); });
    if (target == known.end()) {
      target = known.insert(target, {.stop = stop, .pace = pace, .ride = first_train_.append(0)});
      train_count_.append(0);
      from_stop_.append(legs.from_stop[leg]);
    }
    legs_.append({.ride = target->ride, .next = Leg{legs.next_leg[leg]}, .walk = legs.walk[leg]});
  }
  list_offers(schedule, targets);
}

bool Rides::serves(Call call, Ride ride) const {
  const auto own = std::span(offers_.data() + offers(call).first, offers(call).size());
  return std::ranges::find(own, ride, &Option::ride) != own.end();
}

void Rides::list_offers(const Schedule& schedule, const std::vector<std::vector<Target>>& targets) {
  std::vector<std::vector<Call>> leaving(schedule.stop_count());
  for (const Call call : schedule.calls()) {
    if (schedule.can_board[raw(call)] != 0 && !schedule.is_last(call)) {
      leaving[schedule.stop[raw(call)]].push_back(call);
    }
  }

  // Room that is never used costs nothing, whereas growing would copy.
  std::size_t most = 0;
  for (std::int32_t stop = 0; stop < schedule.stop_count(); ++stop)
    most += (leaving[stop].size() + 2) * targets[stop].size();
  std::vector<Option, HugePageAllocator<Option>> found;
  found.reserve(std::min<std::size_t>(most, kLatest));
  timetable_.reserve(found.capacity());
  timetable_calls_.reserve(found.capacity());
  Options options{.target_at = std::vector<std::int32_t>(schedule.stop_count(), -1), .trains = {}};
  for (std::int32_t stop = 0; stop < schedule.stop_count(); ++stop) {
    const auto& own = targets[stop];
    std::ranges::sort(leaving[stop], {},
                      [&](Call call) { return std::pair(schedule.departure[raw(call)], call); });
    options.find(schedule, leaving[stop], own);
    for (std::size_t at = 0; at < own.size(); ++at) {
      timetable_.push_back({.departure = -kEndless, .arrival = -1});
      first_train_[own[at].ride] = timetable_.size();
      train_count_[own[at].ride] = options.trains[at].size();
      timetable_calls_.resize(timetable_.size(), kNone<Call>);
      Call before = kNone<Call>;
      for (const auto [call, alights_at, times] : options.trains[at]) {
        const bool overtaken = timetable_.back().arrival < times.arrival &&
                               timetable_.back().departure >= schedule.arrival[raw(call)];
        found.push_back({own[at].ride, call, alights_at, overtaken ? before : kNone<Call>});
        timetable_.push_back(times);
        timetable_calls_.push_back(call);
        before = call;
      }
      timetable_.push_back({.departure = kEndless, .arrival = -1});
    }
  }
  require(std::ssize(found) < kEndless, "the timetable must be smaller");

  first_offer_.assign(schedule.calls().size() + 1, 0);
  for (const Option& option : found) ++first_offer_[raw(option.boards_at) + 1];
  std::partial_sum(first_offer_.begin(), first_offer_.end(), first_offer_.begin());
  auto free_place = first_offer_;
  offers_ = Table<Offer, Option>(first_offer_.back());
  for (const Option& option : found) offers_[Offer{free_place[raw(option.boards_at)]++}] = option;
}

}  // namespace railcore::simulation
