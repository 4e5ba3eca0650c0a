#include "planning/search.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/require.hpp"
#include "planning/greedy.hpp"
#include "planning/polisher.hpp"
#include "planning/swarm.hpp"

namespace railcore::planning {
namespace {

// The front has stalled when so many generations add less hypervolume than this.
constexpr int kPatience = 50;
constexpr double kLeastGain = 1e-6;
constexpr int kPlansAPolish = 500;
constexpr int kSeedsAMember = 4;

class Search {
 public:
  Search(const Problem& problem, const SearchSettings& settings, Evaluator& evaluator,
         StopToken& stop)
      : problem_(problem), settings_(settings), evaluator_(evaluator), stop_(stop) {}

  Found run(const Candidate& feasible) {
    Swarm swarm(problem_, evaluator_, settings_.particles, settings_.archive_size,
                RandomStream(settings_.seed));
    if (settings_.seeding) {
      seed(feasible);
      swarm.start_from(found_.front.members());
    } else {
      swarm.scatter(feasible);
    }
    fly(swarm);
    if (settings_.polishing) polish();
    return std::move(found_);
  }

 private:
  void seed(const Candidate& feasible) {
    found_.front.offer(feasible.plan, feasible.score);
    climb(problem_, feasible.plan, std::numeric_limits<double>::infinity(),
          kSeedsAMember * settings_.archive_size, evaluator_, found_.front);
    fill_target();
    note(Phase::kSeeding);
  }

  void fill_target() {
    if (const Candidate* near = found_.front.best_within(settings_.target_cost)) {
      climb(problem_, near->plan, settings_.target_cost, std::numeric_limits<int>::max(),
            evaluator_, found_.front);
    }
  }

  void fly(Swarm& swarm) {
    double best = -1;
    for (int last_gain = 0;; ++generation_, swarm.step()) {
      if (settings_.seeding || settings_.polishing) {
        swarm.offer_positions(found_.front);
      } else {
        found_.front = swarm.archive();
      }
      if (const double hypervolume = note(Phase::kSwarm); hypervolume > best + kLeastGain) {
        best = hypervolume;
        last_gain = generation_;
      }
      if (generation_ == settings_.generations || stop_.stop_requested()) return;
      found_.stalled = generation_ - last_gain == kPatience;
      if (found_.stalled) return;
    }
  }

  // It may score as many plans as the swarm.
  void polish() {
    Polisher polisher(problem_, evaluator_, found_.front);
    const auto until =
        evaluator_.count() + (std::int64_t{settings_.particles} * settings_.generations);
    while (evaluator_.count() < until && !stop_.stop_requested() && polisher.step(kPlansAPolish)) {
      note(Phase::kPolishing);
    }
    fill_target();
    note(Phase::kPolishing);
  }

  double note(Phase phase) {
    found_.front.prune_least_useful(settings_.archive_size, settings_.target_cost);
    const double hypervolume = found_.front.hypervolume(settings_.box);
    found_.history.push_back(
        {phase, generation_, evaluator_.count(), stop_.elapsed_seconds(), hypervolume});
    if (settings_.on_progress) settings_.on_progress(generation_, hypervolume);
    return hypervolume;
  }

  const Problem& problem_;
  const SearchSettings& settings_;
  Evaluator& evaluator_;
  StopToken& stop_;
  Found found_;
  int generation_ = 0;
};

}  // namespace

Found search(const Problem& problem, const Candidate& feasible, const SearchSettings& settings,
             Evaluator& evaluator, StopToken& stop) {
  require(feasible.score.feasible != 0, "the search must start from a feasible plan");
  require(settings.particles >= 1 && settings.generations >= 0, "there must be a particle");
  require(settings.archive_size >= 3 && settings.archive_size <= 1'000'000,
          "archive_size must be from 3 to a million");
  return Search(problem, settings, evaluator, stop).run(feasible);
}

}  // namespace railcore::planning
