// Local search for the stopping pattern with the least value, restarted on several threads.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/simd.hpp"
#include "core/stop_token.hpp"
#include "stopping/moves.hpp"

namespace railcore::stopping {

enum class Strategy : std::uint8_t { kAdaptive, kFirst, kBest, kBestOpenFirst };

struct SearchSettings {
  Strategy strategy = Strategy::kAdaptive;
  int restarts = 1;
  int patience = 50;
  int gather = 5;
  double gap = 1e-6;
  bool reject_early = true;
  bool scatter = true;  // start every second restart from a random pattern
  std::uint64_t seed = 0;
  int threads = 1;
  InstructionSet instructions = InstructionSet::kBaseline;
};

// A pattern that the search moved to. Its value is passenger-minutes plus the sum of its levels.
struct Step {
  State state;
  double value;
  std::int64_t evaluations;  // so far in this restart
};

struct Descent {
  std::vector<Step> steps;
  std::int64_t evaluations = 0;
  std::int64_t rejected = 0;    // of those, given up early
  std::int64_t remembered = 0;  // moves that led to a pattern seen before
  double worst_gap = 0;
};

// The result does not depend on the number of threads. `on_progress` gets the restarts finished
// and the evaluations made.
std::vector<Descent> search(const Network& network, const Choices& choices, const State& start,
                            const SearchSettings& settings, StopToken& stop,
                            const std::function<void(int, std::int64_t)>& on_progress);

}  // namespace railcore::stopping
