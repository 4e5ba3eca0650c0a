#include "stopping/search.hpp"

#include <algorithm>
#include <atomic>
#include <future>
#include <initializer_list>
#include <utility>

#include "core/random.hpp"
#include "core/thread_pool.hpp"
#include "stopping/walk.hpp"

namespace railcore::stopping {
namespace {

using Kinds = std::initializer_list<Move::Kind>;
using enum Move::Kind;

struct Shared {
  std::atomic<bool> stopping = false;
  std::atomic<int> finished = 0;
  std::atomic<std::int64_t> evaluations = 0;
};

class Restart {
 public:
  Restart(Walk& walk, std::span<const Move> moves, const SearchSettings& settings,
          RandomStream random, Shared& shared)
      : walk_(walk),
        moves_(moves),
        settings_(settings),
        random_(random),
        shared_(shared),
        last_change_(moves.size()),
        wanted_(settings.strategy == Strategy::kAdaptive ? settings.gather : 1) {}

  bool step() {
    switch (settings_.strategy) {
      case Strategy::kBest:
        return take_best({kOpen, kClose, kShift});
      case Strategy::kBestOpenFirst:
        return take_best({kOpen}) || take_best({kClose, kShift});
      default:
        return take_random({kOpen}) || take_random({kClose, kShift});
    }
  }

 private:
  void list(Kinds kinds) {
    listed_.clear();
    for (std::size_t at = 0; at < moves_.size(); ++at) {
      const bool wanted = std::ranges::find(kinds, moves_[at].kind) != kinds.end();
      if (wanted && moves_[at].applies(walk_.state())) listed_.push_back(at);
    }
  }

  std::optional<double> consider(std::size_t move, bool must_lead) {
    if (shared_.stopping) return {};
    const std::int64_t before = walk_.descent().evaluations;
    const std::optional<double> change = walk_.consider(moves_[move], must_lead);
    shared_.evaluations += walk_.descent().evaluations - before;
    return change;
  }

  // Moves that gained last time come first, so that the rest can be rejected sooner.
  bool take_best(Kinds kinds) {
    list(kinds);
    std::ranges::sort(listed_, {},
                      [&](std::size_t move) { return std::pair(last_change_[move], move); });
    for (const std::size_t move : listed_) last_change_[move] = consider(move, true).value_or(0);
    return walk_.advance();
  }

  bool take_random(Kinds kinds) {
    list(kinds);
    random_.shuffle(std::span(listed_));
    int tries = 0;
    int gains = 0;
    int failures = 0;
    for (const std::size_t move : listed_) {
      ++tries;
      const bool gained = consider(move, false).has_value();
      gains += static_cast<int>(gained);
      failures = gained ? 0 : failures + 1;
      if (gains == wanted_ || failures == settings_.patience) break;
    }
    if (gains > 0 && settings_.strategy == Strategy::kAdaptive) {
      const int next = tries <= settings_.gather ? wanted_ + 1 : wanted_ - (tries / 10);
      wanted_ = std::clamp(next, 1, settings_.gather);
    }
    return walk_.advance();
  }

  Walk& walk_;
  std::span<const Move> moves_;
  const SearchSettings& settings_;
  RandomStream random_;
  Shared& shared_;
  std::vector<std::size_t> listed_;
  std::vector<double> last_change_;
  int wanted_;
};

State scattered(State state, const Choices& choices, RandomStream random) {
  for (std::size_t place = 0; place < state.level.size(); ++place) {
    state.level[place] = static_cast<std::int32_t>(random.below(choices.top_levels()[place] + 1));
  }
  return state;
}

}  // namespace

std::vector<Descent> search(const Network& network, const Choices& choices, const State& start,
                            const SearchSettings& settings, StopToken& stop,
                            const std::function<void(int, std::int64_t)>& on_progress) {
  require(std::min({settings.restarts, settings.patience, settings.gather, settings.threads}) >= 1,
          "restarts, patience, gather and threads must be at least 1");
  require(settings.gap > 0 && settings.gap < 0.1, "gap must be above 0 and below 0.1");
  choices.check(start);
  Pattern pattern;
  choices.fill(start, pattern);
  network.check(pattern);

  std::vector<Descent> descents(static_cast<std::size_t>(settings.restarts));
  Shared shared;
  const auto descend = [&](int number, int /*worker*/) {
    if (shared.stopping && number > 0) return;
    const RandomStream random = RandomStream(settings.seed).branch(number);
    const bool scatter = settings.scatter && number % 2 == 1;
    Walk walk(network, choices, settings,
              scatter ? scattered(start, choices, random.branch(0)) : start);
    Restart restart(walk, choices.moves(), settings, random, shared);
    while (restart.step()) {
    }
    descents[number] = walk.descent();
    ++shared.finished;
  };
  // This thread only watches, because the stop token belongs to it.
  std::future<void> work = std::async(std::launch::async, [&] {
    ThreadPool(std::min(settings.threads, settings.restarts)).run(settings.restarts, descend);
  });
  try {
    do {
      if (on_progress) on_progress(shared.finished, shared.evaluations);
      if (stop.stop_requested()) shared.stopping = true;
    } while (work.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready);
  } catch (...) {
    shared.stopping = true;
    throw;
  }
  work.get();
  return descents;
}

}  // namespace railcore::stopping
