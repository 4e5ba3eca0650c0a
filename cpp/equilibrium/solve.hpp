// User equilibrium: flows at which nobody can lower their own cost by changing route.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/simd.hpp"
#include "core/stop_token.hpp"
#include "equilibrium/bush.hpp"
#include "equilibrium/demand.hpp"
#include "equilibrium/network.hpp"
#include "equilibrium/routes.hpp"

namespace railcore::equilibrium {

enum class Method : std::uint8_t { kFrankWolfe, kBiconjugate, kBush };

struct Checkpoint {
  int iteration;
  double seconds;
  double relative_gap;
  bool measured;  // or else estimated
};

struct Settings {
  Method method = Method::kBush;
  double gap = 1e-4;
  int max_iterations = 1000;
  int threads = 1;
  bool keep_bushes = false;  // the Frank-Wolfe methods have none to keep
  InstructionSet instructions = widest_instruction_set();
  // Called from the calling thread whenever the gap is known or estimated.
  std::function<void(const Checkpoint&)> on_progress;
};

// What an earlier solve on the same arcs left. Costs and demand may have changed since.
struct Start {
  Table<Arc, double> flows;  // empty for a cold start
  bool flows_meet_demand = false;
  std::vector<Bush> bushes;  // one for each destination, or none
};

struct Problem {
  const Network& network;
  const Demand& demand;
  Table<Arc, Measures> measures;  // may be empty
};

struct Solution {
  Table<Arc, double> flows;
  Table<Arc, double> costs;
  std::vector<Bush> bushes;
  double relative_gap = 0;
  int iterations = 0;
  StopReason stop_reason = StopReason::kRunning;
  std::vector<Checkpoint> history;

  GroupCosts group_costs;
  std::vector<Measures> measures;  // by group: passengers * the mean over the routes that they take
};

// The result is the same, bit for bit, for any number of threads and any instruction set.
Solution solve(const Problem& problem, const Settings& settings, Start start, StopToken& stop);

}  // namespace railcore::equilibrium
