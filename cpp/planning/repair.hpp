// The search for a first feasible plan.
#pragma once

#include <span>

#include "core/stop_token.hpp"
#include "planning/evaluator.hpp"

namespace railcore::planning {

// Fewer trains do not always need fewer vehicles: a train back brings one to where it is wanted.
// So this changes each guess a train at a time, for room on the track and then for a smaller fleet.
// It returns the first feasible plan, or else the nearest, whose fleet would therefore be enough.
Candidate find_feasible(const Problem& problem, std::span<const Plan> guesses, Evaluator& evaluator,
                        StopToken& stop);

}  // namespace railcore::planning
