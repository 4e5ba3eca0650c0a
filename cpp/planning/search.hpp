// The search for the front: seeding, the swarm, polishing.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/stop_token.hpp"
#include "planning/front.hpp"

namespace railcore::planning {

enum class Phase : std::int32_t { kSeeding, kSwarm, kPolishing };

struct SearchSettings {
  int particles = 100;
  int generations = 200;
  int archive_size = 200;
  bool seeding = true;
  bool polishing = true;
  std::uint64_t seed = 0;
  Box box{};
  double target_cost = 0;  // the best plan within it is sought with care, and kept
  std::function<void(int generation, double hypervolume)> on_progress;
};

struct Progress {
  Phase phase;
  std::int32_t generation;
  std::int64_t evaluations;
  double seconds;
  double hypervolume;
};

struct Found {
  Front front;
  std::vector<Progress> history;
  bool stalled = false;
};

// Without seeding and polishing this is the published method, and the front is its archive.
Found search(const Problem& problem, const Candidate& feasible, const SearchSettings& settings,
             Evaluator& evaluator, StopToken& stop);

}  // namespace railcore::planning
