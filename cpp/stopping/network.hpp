// The train-type network of one period.
//
// Each type has a node at every platform on its way, so that all patterns share one graph: where a
// type passes, nobody may get on or off. A service is the trains of one type on one path. Work is
// quickest when arcs that follow one another have consecutive numbers.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph.hpp"

namespace railcore::stopping {

enum class Station : std::int32_t {};
enum class Pair : std::int32_t {};

struct Columns {
  std::int32_t stations = 0;
  std::span<const std::int32_t> node_station;
  std::span<const std::int32_t> tail, head;
  std::span<const double> nonstop;
  std::span<const std::int32_t> use_service, use_arc;  // each service on each of its arcs
  std::span<const double> train_capacity;              // by service
  std::span<const std::int32_t> origin, destination;   // sorted by destination
  std::span<const double> passengers;
};

// Times are seconds.
struct Rules {
  double stop_time = 0;
  double boarding_time = 0;  // to get on, and again to get off
  double alpha = 0;
  double beta = 4;
};

struct Pattern {
  std::vector<std::uint8_t> stops;   // by node
  std::vector<std::int32_t> trains;  // by service
};

struct Drive {
  Node tail;
  Node head;
  Station from;
  Station to;
  double nonstop;
};

struct Trip {
  Station origin;
  int lane;
  double passengers;
};

// The pairs of a few destinations, whose routes are found together in vector lanes.
struct Batch {
  static constexpr int kLanes = 16;
  std::vector<Station> destinations;
  Range<Pair> pairs;
};

class Network {
 public:
  Network(const Columns& columns, const Rules& given);

  std::int32_t service_count() const { return static_cast<std::int32_t>(train_capacity_.size()); }
  void check(const Pattern& pattern) const;
  void capacities(const Pattern& pattern, Table<Arc, double>& capacity) const;

  Rules rules;
  Table<Arc, Drive> arcs;
  Table<Node, std::vector<Arc>> leaving;
  Table<Station, std::vector<Node>> nodes_at;
  Table<Pair, Trip> pairs;
  std::vector<Batch> batches;
  double passengers = 0;

 private:
  struct Use {
    std::int32_t service;
    Arc arc;
  };

  void batch_pairs(const Columns& columns);

  std::vector<Use> uses_;
  std::vector<double> train_capacity_;
};

}  // namespace railcore::stopping
