// Improves a front by one train more or fewer at a time.
#pragma once

#include <cstdint>
#include <deque>
#include <queue>
#include <unordered_set>
#include <vector>

#include "planning/front.hpp"

namespace railcore::planning {

// Best first: the moves that promise to pass furthest below the front. A move whose lower bound
// the front covers is never scored. With evaluations to spare it goes on from plans that are not
// on the front, which lets it cross gaps.
class Polisher {
 public:
  Polisher(const Problem& problem, Evaluator& evaluator, Front& front);

  // Scores up to `count` new plans. Returns false once no move is left.
  bool step(int count);

 private:
  struct Move {
    double promise;
    std::int32_t from;
    std::int32_t interval;
    std::int32_t change;
    Point bound;
    bool operator<(const Move& other) const;
  };

  std::uint64_t key(PlanView plan) const;
  void open(const Candidate& candidate);

  const Problem& problem_;
  Evaluator& evaluator_;
  Front& front_;
  std::vector<std::uint64_t> key_factors_;
  std::unordered_set<std::uint64_t> scored_;
  std::unordered_set<std::uint64_t> opened_keys_;
  std::vector<Plan> opened_;
  std::deque<Candidate> off_the_front_;
  std::priority_queue<Move> moves_;
};

}  // namespace railcore::planning
