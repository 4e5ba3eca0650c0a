// What each step of a journey costs under one pattern, at the present flows.
#pragma once

#include <cmath>

#include "core/portable_math.hpp"
#include "stopping/network.hpp"

namespace railcore::stopping {

// The price of getting on or off where the type passes. It is finite so that routes which a move
// has closed are emptied like any others that have become dear.
inline constexpr double kClosed = 1e30;

class Prices {
 public:
  explicit Prices(const Network& network)
      : flow(network.arcs.size()),
        ride(network.arcs.size()),
        slope(network.arcs.size()),
        door(network.leaving.size()),
        network_(network),
        free_time_(network.arcs.size()),
        per_capacity_(network.arcs.size()) {}

  void set(const Pattern& pattern, const Table<Arc, double>& flows) {
    flow = flows;
    for (const Node node : door.indices()) {
      door[node] = pattern.stops[raw(node)] != 0 ? network_.rules.boarding_time : kClosed;
    }
    network_.capacities(pattern, per_capacity_);
    for (const Arc arc : flow.indices()) {
      const Drive& drive = network_.arcs[arc];
      free_time_[arc] = drive.nonstop + (door[drive.head] < kClosed ? network_.rules.stop_time : 0);
      per_capacity_[arc] = 1 / per_capacity_[arc];
    }
    add({0, flow.size()}, 0);
  }

  void add(Range<Arc> arcs, double passengers) {
    if (const double power = network_.rules.beta - 1; power == 3) {
      add(arcs, passengers, [](double load) { return load * load * load; });
    } else {
      add(arcs, passengers, [power](double load) { return portable::pow(std::abs(load), power); });
    }
  }

  Table<Arc, double> flow;
  Table<Arc, double> ride;
  Table<Arc, double> slope;
  Table<Node, double> door;

 private:
  template <class Power>
  void add(Range<Arc> arcs, double passengers, Power to_beta_less_one) {
    const double alpha = network_.rules.alpha;
    const double beta = network_.rules.beta;
    for (const Arc arc : arcs) {
      const double load = (flow[arc] += passengers) * per_capacity_[arc];
      const double steepness = alpha * free_time_[arc] * to_beta_less_one(load);
      ride[arc] = free_time_[arc] + (steepness * load);
      slope[arc] = beta * steepness * per_capacity_[arc];
    }
  }

  const Network& network_;
  Table<Arc, double> free_time_;
  Table<Arc, double> per_capacity_;
};

}  // namespace railcore::stopping
