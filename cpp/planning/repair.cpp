#include "planning/repair.hpp"

#include <tuple>

#include "core/require.hpp"

namespace railcore::planning {
namespace {

bool nearer(const Score& one, const Score& other) {
  // Where the track is full, a smaller fleet is of no use.
  if (other.unplaced > 0) return one.unplaced < other.unplaced;
  return std::tie(one.unplaced, one.fleet, one.tight) <
         std::tie(other.unplaced, other.fleet, other.tight);
}

void descend(const Problem& problem, Candidate& found, Evaluator& evaluator, StopToken& stop) {
  const int moves = 2 * problem.size();
  for (int move = 0, failures = 0; failures < moves; move = (move + 1) % moves, ++failures) {
    if (found.score.feasible != 0 || stop.stop_requested()) return;
    const int change = move % 2 == 0 ? -1 : 1;
    const Interval& interval = problem.intervals[move / 2];
    std::int32_t& trains = found.plan[move / 2];
    if (trains + change < interval.fewest || trains + change > interval.most) continue;
    trains += change;
    if (const Score score = evaluator.score(found.plan); nearer(score, found.score)) {
      found.score = score;
      failures = -1;
    } else {
      trains -= change;
    }
  }
}

}  // namespace

Candidate find_feasible(const Problem& problem, std::span<const Plan> guesses, Evaluator& evaluator,
                        StopToken& stop) {
  require(!guesses.empty(), "there must be a guess");
  Candidate nearest;
  for (const Plan& guess : guesses) {
    Candidate found{guess, evaluator.score(guess)};
    descend(problem, found, evaluator, stop);
    if (&guess == guesses.data() || nearer(found.score, nearest.score)) nearest = found;
    if (nearest.score.feasible != 0) break;
  }
  return nearest;
}

}  // namespace railcore::planning
