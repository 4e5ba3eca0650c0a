#include "simulation/rides.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "core/require.hpp"

namespace railcore::simulation {

namespace {

constexpr std::int32_t kEndless = std::numeric_limits<std::int32_t>::max();

struct Train {
  Call call;
  Call alights_at;
  Rides::Times times;
};

// Adds a train to the options for each stop that it reaches. Trains must come in order of
// departure. Those that the new one beats go, so arrivals stay in order too.
void follow(const Schedule& schedule, Call call, const std::vector<std::int32_t>& target_at,
            std::size_t targets, std::vector<std::vector<Train>>& options) {
  for (Call at = schedule.next(call); at != kNone<Call> && at != call && targets > 0;
       at = schedule.next(at)) {
    const std::int32_t target = target_at[schedule.stop[raw(at)]];
    if (target < 0 || schedule.can_alight[raw(at)] == 0 || schedule.is_first(at)) continue;
    auto& known = options[target];
    const Rides::Times times{schedule.departure[raw(call)], schedule.arrival[raw(at)]};
    if (!known.empty() && known.back().times.departure == times.departure &&
        (known.back().call == call || known.back().times.arrival < times.arrival)) {
      continue;
    }
    while (!known.empty() && known.back().times.arrival > times.arrival) known.pop_back();
    known.push_back({call, at, times});
    --targets;
  }
}

}  // namespace

Rides::Rides(const Schedule& schedule, const LegColumns& legs) {
  const std::size_t count = legs.from_stop.size();
  require_size(legs.to_stop, count, "to_stop");
  require_size(legs.walk, count, "walk");
  require_size(legs.next_leg, count, "next_leg");
  require_indices(legs.from_stop, schedule.stop_count(), "from_stop");
  require_indices(legs.to_stop, schedule.stop_count(), "to_stop");
  require_indices(legs.walk, kLatest, "walk");

  std::vector<std::vector<Target>> targets(schedule.stop_count());
  for (std::size_t leg = 0; leg < count; ++leg) {
    require(legs.next_leg[leg] >= -1 && std::cmp_less(legs.next_leg[leg], leg),
            "next_leg must be an earlier leg or -1");
    auto& known = targets[legs.from_stop[leg]];
    auto target = std::ranges::find(known, legs.to_stop[leg], &Target::stop);
    if (target == known.end()) {
      target = known.insert(target, {.stop = legs.to_stop[leg], .ride = first_train_.append(0)});
    }
    legs_.append({.ride = target->ride, .next = Leg{legs.next_leg[leg]}, .walk = legs.walk[leg]});
  }
  list_offers(schedule, targets);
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
  std::vector<std::int32_t> target_at(schedule.stop_count(), -1);
  std::vector<std::vector<Train>> options;
  for (std::int32_t stop = 0; stop < schedule.stop_count(); ++stop) {
    const auto& own = targets[stop];
    options.resize(std::max(options.size(), own.size()));
    for (std::size_t at = 0; at < own.size(); ++at) {
      target_at[own[at].stop] = static_cast<std::int32_t>(at);
      options[at].clear();
    }
    std::ranges::sort(leaving[stop], {},
                      [&](Call call) { return std::pair(schedule.departure[raw(call)], call); });
    for (const Call call : leaving[stop]) follow(schedule, call, target_at, own.size(), options);
    for (std::size_t at = 0; at < own.size(); ++at) {
      target_at[own[at].stop] = -1;
      timetable_.push_back({.departure = -kEndless, .arrival = -1});
      first_train_[own[at].ride] = timetable_.size();
      Call before = kNone<Call>;
      for (const auto [call, alights_at, times] : options[at]) {
        const bool overtaken = timetable_.back().arrival < times.arrival &&
                               timetable_.back().departure >= schedule.arrival[raw(call)];
        found.push_back({own[at].ride, call, alights_at, overtaken ? before : kNone<Call>});
        timetable_.push_back(times);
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
