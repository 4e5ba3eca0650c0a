// Adding trains one by one, where each saves the most waiting for its cost.
#pragma once

#include <vector>

#include "planning/front.hpp"

namespace railcore::planning {

// Waiting is convex in each interval's trains, so no plan lies below the line through these points.
// They run from the cheapest to the dearest.
std::vector<Point> lower_bound(const Problem& problem);

// Adds trains to a feasible plan while it stays feasible and within `most_cost`, and offers about
// `samples` of the plans on the way to the front.
void climb(const Problem& problem, Plan plan, double most_cost, int samples, Evaluator& evaluator,
           Front& front);

}  // namespace railcore::planning
