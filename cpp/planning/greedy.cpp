#include "planning/greedy.hpp"

#include <algorithm>
#include <queue>

namespace railcore::planning {
namespace {

// A train that does not fit may fit later, once its opposite number or a neighbour has been added.
constexpr int kTries = 4;
constexpr double kLaterTry = 0.8;

struct Addition {
  double merit;
  int interval;
  int tries;
  bool operator<(const Addition& other) const {
    return merit != other.merit ? merit < other.merit : interval > other.interval;
  }
};

class Additions {
 public:
  Additions(const Problem& problem, const Plan& plan) : problem_(problem) {
    for (int at = 0; at < problem.size(); ++at) queue_next(at, plan[at]);
  }

  bool empty() const { return queue_.empty(); }

  Addition take() {
    const Addition best = queue_.top();
    queue_.pop();
    return best;
  }

  void put_back(const Addition& addition) { queue_.push(addition); }

  void queue_next(int interval, std::int32_t trains) {
    const double gain = problem_.gain(interval, trains);
    if (trains == problem_.intervals[interval].most || gain == 0) return;
    queue_.push({gain / problem_.intervals[interval].least_cost, interval, 1});
  }

 private:
  const Problem& problem_;
  std::priority_queue<Addition> queue_;
};

}  // namespace

std::vector<Point> lower_bound(const Problem& problem) {
  Plan plan = problem.fewest();
  std::vector<Point> points{{problem.waiting(plan), problem.least_cost(plan)}};
  for (Additions additions(problem, plan); !additions.empty();) {
    const int at = additions.take().interval;
    points.push_back({points.back().waiting - problem.gain(at, plan[at]),
                      points.back().cost + problem.intervals[at].least_cost});
    additions.queue_next(at, ++plan[at]);
  }
  return points;
}

void climb(const Problem& problem, Plan plan, double most_cost, int samples, Evaluator& evaluator,
           Front& front) {
  int steps = 0;
  for (int at = 0; at < problem.size(); ++at) steps += problem.intervals[at].most - plan[at];
  const auto longest = static_cast<std::size_t>(std::max(steps / samples, 1));
  Additions additions(problem, plan);
  std::vector<Addition> batch;
  for (std::size_t stride = 1; !additions.empty();) {
    batch.clear();
    while (batch.size() < stride && !additions.empty()) {
      batch.push_back(additions.take());
      ++plan[batch.back().interval];
    }
    Score score;
    if (no_more(problem.least_cost(plan), most_cost)) score = evaluator.score(plan);
    if (score.feasible != 0 && no_more(score.cost, most_cost)) {
      front.offer(plan, score);
      for (const Addition& added : batch)
        additions.queue_next(added.interval, plan[added.interval]);
      stride = std::min(2 * stride, longest);
      continue;
    }
    for (Addition& failed : batch) {
      --plan[failed.interval];
      if (batch.size() == 1) failed = {failed.merit * kLaterTry, failed.interval, failed.tries + 1};
      if (failed.tries <= kTries) additions.put_back(failed);
    }
    stride = std::max<std::size_t>(batch.size() / 2, 1);
  }
}

}  // namespace railcore::planning
