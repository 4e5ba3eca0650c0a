// Moves passengers between two routes of a pair by Newton steps, on the arcs where they differ.
//
// Many pairs face the same choice, such as express or local between two stations. They make one
// swap, and move in turn so that few of them end up split between routes.
#pragma once

#include <cstdint>
#include <vector>

#include "stopping/prices.hpp"
#include "stopping/routes.hpp"

namespace railcore::stopping {

class Swaps {
 public:
  Swaps(const Network& network, Prices& prices) : network_(network), prices_(prices) {}

  // Forgets all swaps, and makes room for this many choices.
  void clear(std::size_t room);

  // A choice between two of `routes.used`, of which at most one is closed.
  void add(const Routes& routes, std::int32_t one, std::int32_t other);

  // Goes over the swaps until no move saves a passenger `enough` seconds.
  void settle(std::vector<Route>& routes, double enough);

 private:
  struct Difference {
    bool operator==(const Difference& other) const {
      return arcs.first == other.arcs.first && arcs.last == other.arcs.last && sign == other.sign;
    }

    Range<Arc> arcs;
    int sign;  // 1 on the route that passengers leave
  };

  struct Member {
    std::int32_t from, to;  // routes
    std::int32_t next;
  };

  struct Swap {
    std::int32_t first, last;  // among the differences
    double doors;
    std::int32_t members = -1;
  };

  struct Edge {
    std::int32_t arc;
    int step;
  };

  std::span<Difference> differences(const Swap& swap) {
    return {differences_.data() + swap.first, differences_.data() + swap.last};
  }
  double doors(std::span<const Stretch> route) const;
  Swap between(std::span<const Stretch> from, std::span<const Stretch> to);
  Swap& find_or_keep(const Swap& fresh);
  double move_members(const Swap& swap, std::vector<Route>& routes, double wanted) const;
  double step(const Swap& swap, std::vector<Route>& routes);

  const Network& network_;
  Prices& prices_;
  std::vector<Swap> swaps_;
  std::vector<Swap*> moving_;
  std::vector<Member> members_;
  std::vector<Difference> differences_;
  std::vector<std::int32_t> by_hash_;
  std::vector<Edge> edges_;
};

}  // namespace railcore::stopping
