// Chooses the bundles whose bushes a round updates. A few busy destinations usually hold most of
// the gap, and an update costs about as much for any bundle.
#pragma once

#include <vector>

#include "equilibrium/demand.hpp"

namespace railcore::equilibrium {

class UpdatePlan {
 public:
  // Bundles that together hold less than `resting_share` of the savings may miss a round.
  UpdatePlan(Range<Bundle> bundles, double resting_share)
      : resting_share_(resting_share), records_(bundles.size()) {}

  // The bundles of a new round, in order.
  std::vector<Bundle> next_round();

  // Makes the next round update all.
  void wake_all();

  // What the bundle's passengers could save on their cheapest routes. Threads may report at once.
  void report(Bundle bundle, double avoidable) {
    records_[bundle] = {.avoidable = avoidable, .rests = 0};
  }

  // The sum of the latest reports.
  double avoidable() const;

 private:
  static constexpr int kMostRests = 2;  // in a row, since a report goes stale

  struct Record {
    double avoidable = 0;
    int rests = kMostRests;
  };

  double resting_share_;
  Table<Bundle, Record> records_;
};

}  // namespace railcore::equilibrium
