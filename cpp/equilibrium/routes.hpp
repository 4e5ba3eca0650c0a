// The cheapest way from every node to one destination.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "core/graph.hpp"

namespace railcore::equilibrium {

inline constexpr double kUnreachable = std::numeric_limits<double>::infinity();

// Quantities that add up along a route, such as clock time or the number of changes.
inline constexpr int kMeasures = 3;
using Measures = std::array<double, kMeasures>;

// Totals by group of demand.
struct GroupCosts {
  std::vector<double> least;      // passengers * the cost of their cheapest route
  std::vector<double> unreached;  // passengers with no route, who are on no arc

  void add(std::int32_t group, double passengers, double cost) {
    if (cost == kUnreachable) {
      unreached[group] += passengers;
    } else {
      least[group] += passengers * cost;
    }
  }
};

// A view into a router's workspace, valid until the router moves on. Every first arc leads to a
// node of higher rank, and so does every arc in use.
struct Routes {
  const double* costs;
  const std::int32_t* first_arcs;
  std::size_t stride = 1;
  // Only searches on a network with cycles give ranks.
  const std::int32_t* ranks = nullptr;
  const Node* ranked = nullptr;

  double cost_from(Node node) const { return costs[stride * raw(node)]; }
  // kNone at the destination and where it cannot be reached.
  Arc first_arc(Node node) const { return Arc{first_arcs[stride * raw(node)]}; }
  // -1 for a node that cannot reach the destination.
  std::int32_t rank(Node node) const { return ranks[raw(node)]; }
  Node at_rank(std::int32_t rank) const { return ranked[rank]; }
};

}  // namespace railcore::equilibrium
