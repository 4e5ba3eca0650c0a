// The equilibrium of one pattern, from the routes of another.
//
// A search solves thousands that differ by one stop. Most pairs keep their single route, which
// takes two look-ups a stretch to confirm; only the others are balanced.
#pragma once

#include <limits>

#include "stopping/cheapest.hpp"
#include "stopping/swaps.hpp"

namespace railcore::stopping {

// How far the total cost may be from that at the exact equilibrium. This is a rule of thumb, not a
// bound: with beta = 4, a passenger who moves saves all together up to five times their own gain.
inline constexpr double kErrorOverGap = 5;

struct Outcome {
  double cost = 0;   // passenger-seconds
  double least = 0;  // if all took their cheapest routes
  bool rejected = false;

  double gap() const { return cost > least ? 1 - (least / cost) : 0; }
  double error() const { return kErrorOverGap * gap() * cost; }
};

class Solver {
 public:
  Solver(const Network& network, InstructionSet instructions);

  // Improves `routes`, which may be empty. Gives up once the cost will not come below `hopeless`.
  Outcome solve(const Pattern& pattern, Routes& routes, double gap,
                double hopeless = std::numeric_limits<double>::infinity());

 private:
  void load(Routes& routes);
  void sum_prices();
  double cost_of(std::span<const Stretch> route) const;
  Outcome measure(Routes& routes);
  void renew(Pair pair, std::span<const Route> known, Routes& routes, Outcome& outcome);
  Route cheapest_route(Pair pair, Routes& routes) const;

  // What a route costs up to the start of an arc and up to its end, without and with the door.
  struct Sums {
    std::array<double, 2> start, end;
  };

  struct Choice {
    std::int32_t first, last, cheapest;  // among the routes
  };

  const Network& network_;
  Prices prices_;
  Cheapest cheapest_;
  Swaps swaps_;
  Table<Arc, Sums> sums_;
  double tolerance_ = 0;  // a route that is dearer by this share still counts as cheapest
  std::vector<Route> known_;
  std::vector<Choice> choices_;
};

}  // namespace railcore::stopping
