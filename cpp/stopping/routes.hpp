// The routes that passengers use, each as a few stretches of consecutive arcs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "stopping/network.hpp"

namespace railcore::stopping {

// A ride that goes on to a branch takes two stretches, with no door between them.
struct Stretch {
  Range<Arc> arcs;
  bool gets_on;
  bool gets_off;
};

struct Route {
  Pair pair;
  std::int32_t first;  // among the stretches
  std::int32_t count;
  double passengers;
};

// A solution, and the warm start of the next.
struct Routes {
  std::span<const Stretch> of(const Route& route) const {
    return {stretches.data() + route.first, static_cast<std::size_t>(route.count)};
  }

  // Copies `other` without the stretches that no route uses any more.
  void tidy_copy(const Routes& other) {
    flow = other.flow;
    used = other.used;
    stretches.clear();
    for (Route& route : used) {
      const auto own = other.of(route);
      route.first = static_cast<std::int32_t>(stretches.size());
      stretches.insert(stretches.end(), own.begin(), own.end());
    }
  }

  std::vector<Route> used;  // sorted by pair
  std::vector<Stretch> stretches;
  Table<Arc, double> flow;
};

}  // namespace railcore::stopping
