#include "optimize/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/portable_math.hpp"
#include "optimize/pathing.hpp"

namespace railcore::optimize {
namespace {

constexpr std::int64_t kBatch = 128;  // moves that are estimated against the same timetable
constexpr std::int64_t kSamples = 200;

// So many moves in a row are about one stretch of the day, whose labels then stay in the cache.
constexpr std::int64_t kVisit = 512;
constexpr double kStretch = 0.03;
constexpr double kGolden = 0.6180339887498949;

// A train that finds its path taken tries others, so many times so many seconds to either side.
constexpr std::int32_t kNudges = 4;
constexpr std::int32_t kNudgeSeconds = 20;

// These are shares of what the passengers of a mean trip spend.
constexpr double kFirstPrice = 0.15;      // of that trip's train-seconds
constexpr double kBenefitOfDoubt = 2e-3;  // for an estimate, which errs on the dear side
constexpr double kColdest = 1e-4;
constexpr double kHottest = 0.5;

// With more moves for each trip the search can afford to start hotter, and to stray further.
double temperature(double moves_a_trip, double progress) {
  const double first = std::clamp(5e-5 * moves_a_trip, kColdest, kHottest);
  return first * portable::pow(std::max(kColdest, first / 40) / first, progress);
}

// The gap before a departure at the start. Moves are made about times within those gaps.
struct Anchor {
  std::int32_t time;
  std::int32_t gap;
  Link link;

  auto operator<=>(const Anchor&) const = default;
};

struct Candidate {
  Move move;  // empty if it has failed
  double threshold = 0;
};

class Annealer {
 public:
  Annealer(const Problem& problem, const operations::Schedule& schedule,
           const Table<Trip, Working>& workings, const Round& round);
  Outcome run(StopToken& stop, const std::function<void(const Sample&)>& report);

 private:
  struct Desk {
    Pathing pathing;
    std::vector<journeys::Train> trains;
    Move numbered;
  };

  void propose(std::int64_t number, int worker, Candidate& candidate);
  bool promises(Candidate& candidate, int worker, std::int32_t nudges);
  void decide(Move move, double threshold);
  void try_all(std::vector<Candidate> candidates, StopToken& stop);
  void undo_small_changes(StopToken& stop);
  std::optional<Standing> place(Move& move, Desk& desk, std::int32_t nudges) const;
  void remember();
  std::vector<Anchor> anchors() const;
  Budget::Scale scale() const;

  const Problem& problem_;
  const Courses& courses_;
  Round round_;
  ThreadPool pool_;
  journeys::Journeys journeys_;
  Service service_;
  std::vector<Desk> desks_;
  std::vector<Anchor> anchors_;
  Budget::Scale scale_;
  Budget budget_;
  Standing standing_;
  double temperature_ = 0;

  Outcome best_;
  double best_objective_ = std::numeric_limits<double>::infinity();
  std::vector<Trip> since_best_;
};

Annealer::Annealer(const Problem& problem, const operations::Schedule& schedule,
                   const Table<Trip, Working>& workings, const Round& round)
    : problem_(problem),
      courses_(problem.courses),
      round_(round),
      pool_(round.threads),
      journeys_(problem.passengers, trains_of(courses_, workings), workings.size(), problem.growth,
                pool_, round.instructions),
      service_(courses_, problem.links, workings, journeys_.last_connections(),
               problem.max_headway),
      desks_(pool_.size(), {Pathing(courses_, schedule, workings), {}, {}}),
      anchors_(anchors()),
      scale_(scale()),
      budget_(problem.limits, scale_,
              round.price > 0 ? round.price : kFirstPrice * scale_.trip_cost / scale_.trip_seconds),
      best_{workings, false, 0, 0, 0, {}} {
  journeys_.calibrate(round.mean_cost * journeys_.served());
  for (const Trip trip : workings.indices()) {
    standing_.train_seconds += courses_.priced_seconds(workings[trip]);
    standing_.changed_trips += workings[trip] != courses_.original(trip) ? 1 : 0;
  }
  budget_.count_vehicles(desks_[0].pathing.schedule(), standing_);
  remember();
}

std::vector<Anchor> Annealer::anchors() const {
  std::vector<Anchor> all;
  for (const Link link : problem_.links.indices()) {
    const auto board = service_[board_of(link)];
    for (std::size_t at = 0; at < board.size(); ++at) {
      const Working& working = service_[board[at].trip];
      if (courses_.rules[working.course].fixed || !problem_.allowed.covers(courses_, working))
        continue;
      all.push_back({board[at].time, at == 0 ? 0 : board[at].time - board[at - 1].time, link});
    }
  }
  std::ranges::sort(all);
  return all;
}

Budget::Scale Annealer::scale() const {
  double trips = 0;
  double seconds = 0;
  for (const Trip trip : Range<Trip>{0, courses_.trips}) {
    if (!problem_.allowed.covers(courses_, courses_.original(trip))) continue;
    const double own = courses_.priced_seconds(courses_.original(trip));
    trips += own > 0 ? 1 : 0;
    seconds += own;
  }
  trips = std::max(trips, 1.0);
  return {std::max(round_.mean_cost * journeys_.served() / trips, 1e-9),
          std::max(seconds / trips, 1.0), trips};
}

// Leaves the move on the desk's track, with numbers for its new trips in `desk.numbered`.
std::optional<Standing> Annealer::place(Move& move, Desk& desk, std::int32_t nudges) const {
  desk.numbered = move;
  auto spare = service_.spare();
  for (Change& change : desk.numbered) {
    if (change.trip != kNone<Trip>) continue;
    if (spare.empty()) return std::nullopt;
    change.trip = spare.back();
    spare = spare.first(spare.size() - 1);
  }
  const std::int32_t step = problem_.allowed.step;
  const std::int32_t grain = step * ((kNudgeSeconds + step - 1) / step);
  if (!desk.pathing.place(desk.numbered, nudges, grain)) return std::nullopt;

  Standing next = standing_;
  desk.trains.clear();
  for (std::size_t at = 0; at < move.size(); ++at) {
    const auto& [trip, from, to] = desk.numbered[at];
    move[at].to = to;
    if (to == from) continue;
    const Working original = courses_.original(trip);
    next.train_seconds += courses_.priced_seconds(to) - courses_.priced_seconds(from);
    next.changed_trips += static_cast<int>(from == original) - static_cast<int>(to == original);
    desk.trains.push_back(courses_.train(trip, to));
  }
  budget_.count_vehicles(desk.pathing.schedule(), next);
  if (desk.trains.empty()) return std::nullopt;
  return next;
}

// The move with this number, if its estimate promises that it will be taken.
void Annealer::propose(std::int64_t number, int worker, Candidate& candidate) {
  RandomStream random = RandomStream(round_.seed).branch(number);
  const std::int64_t visit = number / kVisit;
  const double width = round_.all_moves < 64 * kVisit ? 1 : kStretch;
  const double share =
      std::fmod((kGolden * static_cast<double>(visit)) + (width * random.uniform()), 1.0);
  const Anchor& anchor =
      anchors_[static_cast<std::size_t>(share * static_cast<double>(anchors_.size()))];
  const std::int32_t time = anchor.time - static_cast<std::int32_t>(random.below(anchor.gap));
  candidate.threshold = -temperature_ * portable::log(random.uniform());

  MoveMaker maker(courses_, service_, problem_.allowed, random, candidate.move);
  const std::int32_t nudges = problem_.allowed.shift ? kNudges : 0;
  if (!maker.make(anchor.link, time) || !promises(candidate, worker, nudges))
    candidate.move.clear();
}

bool Annealer::promises(Candidate& candidate, int worker, std::int32_t nudges) {
  Desk& desk = desks_[worker];
  const auto next = place(candidate.move, desk, nudges);
  desk.pathing.schedule().undo();
  if (!next) return false;
  const double charge = budget_.charge(standing_, *next);
  if (std::isinf(charge)) return false;
  const auto cost = journeys_.estimate(worker, desk.trains);
  return cost && *cost + charge < candidate.threshold + (kBenefitOfDoubt * scale_.trip_cost) &&
         service_.keeps_headways(desk.numbered);
}

// Everything is checked again, since other moves may have been taken in the meantime.
void Annealer::decide(Move move, double threshold) {
  const auto is_stale = [&](const Change& change) {
    return change.trip != kNone<Trip> && service_[change.trip] != change.from;
  };
  if (move.empty() || std::ranges::any_of(move, is_stale)) return;
  Desk& desk = desks_[0];
  auto next = place(move, desk, 0);
  desk.pathing.schedule().undo();
  if (!next) return;
  const double charge = budget_.charge(standing_, *next);
  if (std::isinf(charge)) return;

  const auto cost = journeys_.attempt(desk.trains);
  next->cost += cost.value_or(0);
  if (!cost || *cost + charge >= threshold || !budget_.allows_cost(standing_, *next) ||
      !service_.keeps_headways(desk.numbered)) {
    journeys_.undo();
    return;
  }
  journeys_.keep();
  for (Desk& each : desks_) each.pathing.apply(desk.numbered);
  service_.apply(desk.numbered);
  standing_ = *next;
  for (const Change& change : desk.numbered) since_best_.push_back(change.trip);
  remember();
}

void Annealer::remember() {
  if (!budget_.is_met(standing_) || budget_.objective(standing_) >= best_objective_) return;
  for (const Trip trip : std::exchange(since_best_, {})) best_.workings[trip] = service_[trip];
  best_objective_ = budget_.objective(standing_);
  best_.within_limits = true;
  best_.cost = standing_.cost;
}

// The moves must be about different trips.
void Annealer::try_all(std::vector<Candidate> candidates, StopToken& stop) {
  for (std::span left(candidates); !left.empty() && !stop.stop_requested();) {
    const auto batch = left.first(std::min<std::size_t>(left.size(), kBatch));
    pool_.run(static_cast<int>(batch.size()), [&](int task, int worker) {
      if (!promises(batch[task], worker, 0)) batch[task].move.clear();
    });
    for (const Candidate& candidate : batch) decide(candidate.move, candidate.threshold);
    left = left.subspan(batch.size());
  }
}

// Trips that follow each other from one link go back together if they can, and else one by one.
void Annealer::undo_small_changes(StopToken& stop) {
  const auto has_changed = [&](Trip trip) {
    return service_[trip] != courses_.original(trip) && !service_.is_pinned(trip);
  };
  const auto back = [&](Trip trip) {
    return Change{trip, service_[trip], courses_.original(trip)};
  };
  std::vector<Candidate> runs;
  for (const Link link : problem_.links.indices()) {
    runs.emplace_back();
    for (const Departure& own : service_[board_of(link)]) {
      const Call& first = courses_.calls_of(service_[own.trip]).front();
      if (first.link != link || service_[own.trip].start + first.departure != own.time) continue;
      if (has_changed(own.trip)) {
        runs.back().move.push_back(back(own.trip));
      } else {
        runs.emplace_back();
      }
    }
  }
  std::erase_if(runs, [](const Candidate& run) { return run.move.size() < 2; });
  try_all(std::move(runs), stop);

  std::vector<Candidate> singles;
  for (const Trip trip : service_.workings().indices()) {
    if (has_changed(trip)) singles.push_back({{back(trip)}});
  }
  try_all(std::move(singles), stop);
}

Outcome Annealer::run(StopToken& stop, const std::function<void(const Sample&)>& report) {
  const auto all = static_cast<double>(round_.all_moves);
  const std::int64_t under_way = round_.first_move + ((round_.last_move - round_.first_move) / 4);
  const auto batch = std::clamp<std::int64_t>(std::llround(scale_.trips / 8), 1, kBatch);
  std::vector<Candidate> candidates(batch);
  std::int64_t done = round_.first_move;
  while (done < round_.last_move && !anchors_.empty() && !stop.stop_requested()) {
    const auto count = static_cast<int>(std::min(batch, round_.last_move - done));
    const double progress = static_cast<double>(done) / all;
    temperature_ = scale_.trip_cost * temperature(all / scale_.trips, progress);
    budget_.steer(standing_, progress, count / all);
    pool_.run(count, [&](int task, int worker) { propose(done + task, worker, candidates[task]); });
    for (const Candidate& candidate : std::span(candidates).first(count)) {
      decide(candidate.move, candidate.threshold);
    }
    // The next round should go on from where this one has got to, even if that is no better.
    if (done < under_way && done + count >= under_way && round_.last_move < round_.all_moves) {
      best_objective_ = std::numeric_limits<double>::infinity();
    }
    done += count;
    if (done * kSamples / round_.all_moves != (done - count) * kSamples / round_.all_moves) {
      best_.history.push_back(
          {done, stop.elapsed_seconds(), standing_.cost, standing_.train_seconds});
      report(best_.history.back());
    }
  }
  if (done == round_.all_moves) undo_small_changes(stop);
  const bool interrupted = done < round_.last_move;
  if (!best_.within_limits || (std::isinf(best_objective_) && !interrupted)) {
    best_.workings = service_.workings();
    best_.within_limits = budget_.is_met(standing_);
    best_.cost = standing_.cost;
  }
  best_.price = budget_.price();
  best_.moves = done;
  return std::move(best_);
}

}  // namespace

std::vector<journeys::Train> trains_of(const Courses& courses,
                                       const Table<Trip, Working>& workings) {
  std::vector<journeys::Train> trains;
  for (const Trip trip : workings.indices()) trains.push_back(courses.train(trip, workings[trip]));
  return trains;
}

Outcome anneal(const Problem& problem, const operations::Schedule& schedule,
               const Table<Trip, Working>& workings, const Round& round, StopToken& stop,
               const std::function<void(const Sample&)>& report) {
  return Annealer(problem, schedule, workings, round).run(stop, report);
}

}  // namespace railcore::optimize
