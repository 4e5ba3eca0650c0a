// Moves passengers to the cheaper side of detours, by one Newton step each.
#pragma once

#include <cstdint>
#include <vector>

#include "core/simd.hpp"
#include "equilibrium/bush.hpp"
#include "equilibrium/detours.hpp"
#include "equilibrium/network.hpp"

namespace railcore::equilibrium {

// The flow on every link, and what it takes to price it. Padded, so that a block may overhang.
struct LinkLoads {
  std::vector<double> flow;
  std::vector<double> lagged_crowding;
  std::vector<double> quartic_factor;  // crowding = factor * flow^4, on a quartic network
  double largest_factor = 0;
  std::vector<double> crowding;  // on any other
  std::vector<double> slope;
};

struct Pass {
  enum class Scope : std::uint8_t { kAll, kAwake, kAwakeBackward };

  // A pass over all wakes the detours that could save more than `negligible`.
  Scope scope = Scope::kAll;
  double negligible = 0;
  // A link's price is this share of its crowding now, and the rest its lagged crowding.
  double response = 1;
};

class Balancer {
 public:
  Balancer(const Network& network, InstructionSet instructions);

  void set_flows(const Table<Arc, double>& flows);
  void write_costs(Table<Arc, double>& costs) const;  // of the links; the rest never change

  // Returns the cost that the detours visited could have saved, at their prices.
  double balance(Detours& detours, Forks& forks, const Pass& pass);

  // Moves the lagged crowding this share of the way to the crowding now.
  void catch_up(double share);

  double free_time_paid() const { return free_time_paid_; }
  double total_cost() const;
  double beckmann_objective() const;

 private:
  double crowding(Link link) const;

  const Network& network_;
  InstructionSet instructions_;
  Table<Link, double> free_time_;
  LinkLoads loads_;
  double free_time_paid_ = 0;
};

}  // namespace railcore::equilibrium
