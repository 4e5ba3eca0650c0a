// One thread's running total of the flows by arc. The totals are whole numbers of a tiny unit, so
// their sum is the same however the destinations were shared out.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "core/graph.hpp"

namespace railcore::equilibrium {

class FlowTotals {
 public:
  FlowTotals(const Graph& graph, double total_passengers)
      // A power of two, so that whole passengers stay whole; no arc can carry more than everyone.
      : units_per_passenger_(std::ldexp(1.0, 61 - std::ilogb(std::max(total_passengers, 1e-200)))),
        unit_(1 / units_per_passenger_),
        units_(graph.arc_count(), 0) {}

  void add(Arc arc, double flow) {
    units_[arc] += static_cast<std::int64_t>(flow * units_per_passenger_);
  }

  static double sum(std::span<const FlowTotals> all, Arc arc) {
    std::int64_t units = 0;
    for (const FlowTotals& totals : all) units += totals.units_[arc];
    return static_cast<double>(units) * all.front().unit_;
  }

  // Sums and clears the totals of all threads.
  static void collect(std::span<FlowTotals> all, Table<Arc, double>& flows) {
    const double unit = all.front().unit_;
    for (const Arc arc : flows.indices()) {
      std::int64_t units = 0;
      for (FlowTotals& totals : all) units += std::exchange(totals.units_[arc], 0);
      flows[arc] = static_cast<double>(units) * unit;
    }
  }

 private:
  double units_per_passenger_;
  double unit_;
  Table<Arc, std::int64_t> units_;
};

}  // namespace railcore::equilibrium
