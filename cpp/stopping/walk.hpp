// One restart's position, and the best move found from there.
#pragma once

#include <map>
#include <optional>

#include "stopping/search.hpp"
#include "stopping/solver.hpp"

namespace railcore::stopping {

class Walk {
 public:
  Walk(const Network& network, const Choices& choices, const SearchSettings& settings,
       const State& start);

  const State& state() const { return here_.state; }
  const Descent& descent() const { return descent_; }

  // Returns how much the move would add to the value, or none if a gain is ruled out.
  // With `must_lead`, so it is as soon as the move cannot beat the best so far.
  std::optional<double> consider(const Move& move, bool must_lead);

  // Makes the best move considered, if any gains.
  bool advance();

 private:
  struct Position {
    State state;
    Routes routes;
    double value = 0;
  };

  bool evaluate(Position& position, double hopeless);

  const Choices& choices_;
  const SearchSettings& settings_;
  Solver solver_;
  Pattern pattern_;
  Position here_, trial_, best_;
  bool has_best_ = false;
  // For each pattern seen, a value that it does not come below. Restarts do not share it, because
  // a value depends slightly on the warm start, and results would then depend on the threads.
  std::map<State, double> seen_;
  Descent descent_;
};

}  // namespace railcore::stopping
