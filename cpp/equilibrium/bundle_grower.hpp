// Updates a bundle's bushes: drops the arcs that nobody takes and opens cheaper ones.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "equilibrium/bundle_router.hpp"

namespace railcore::equilibrium {

// One thread's workspace.
class BundleGrower {
 public:
  BundleGrower(const Graph& graph, const Stages& stages, const Demand& demand);

  // Where BundleRouter is to put the cheapest arcs that `grow` starts from.
  Table<Arc, LaneSet>& cheapest() { return grown_.sole; }

  // Passengers take the cheapest arcs except at the deviations, where they keep their ways. A node
  // with one way out gets a second only if that could save more than `worthwhile`.
  void grow(Bundle bundle, std::span<const Deviation> deviations,
            const Table<Alternative, Arc>& alternative_arcs, double worthwhile, BushBundle& bushes);

  // Of the bushes grown last:
  const BushBundle& grown() const { return grown_; }
  Way way_from(Node node, int lane) const {
    const Range<Arc> arcs = graph_.out(node);
    for (std::int32_t first = arcs.first; first < arcs.last; first += 8) {
      const std::uint64_t found = (eight_at(grown_.sole.data() + first) >> lane) & kEightFirstLanes;
      const std::int32_t arc = first + (std::countr_zero(found) / 8);
      if (found != 0 && arc < arcs.last) return Way::only(Arc{arc});
    }
    const LaneFork* fork = &grown_.fork_order[first_fork_[node]];
    while (fork->lane != lane) ++fork;
    return Way::fork(fork->number);
  }
  ForkChoice choice_at(int lane, Way fork) const { return choices_[lane][fork.fork_number()]; }

 private:
  void spread(Range<Arc> arcs);
  void deviate(const Deviation& deviation, const Table<Alternative, Arc>& alternative_arcs,
               double worthwhile, const Forks& old);

  const Graph& graph_;
  const Stages& stages_;
  const Demand& demand_;
  // The low byte has the lanes whose bushes reach the node. The high byte has those in which the
  // cheapest route from a branch worth opening passes here, and so must find its next arc open.
  Table<Slot, std::uint32_t> marks_;
  Table<Node, std::int32_t> first_fork_;  // in fork_order; stale at nodes without one
  BushBundle grown_;
  std::array<std::vector<ForkChoice>, kBundleSize> choices_;
};

}  // namespace railcore::equilibrium
