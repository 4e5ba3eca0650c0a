// Finds how far passengers stay on a train without following it arc by arc.
#pragma once

#include <bit>
#include <cstdint>

#include "equilibrium/bundle.hpp"
#include "equilibrium/detours.hpp"
#include "equilibrium/network.hpp"

namespace railcore::equilibrium {

class Rides {
 public:
  explicit Rides(const Network& network);

  // Sets the lanes in which whoever took the link before each link must go on to take it too.
  void find_staying(const Table<Arc, LaneSet>& sole, Table<Link, LaneSet>& staying) const;

  // The arc, and the links after it as far as the lane stays on them.
  Leg leg_from(Arc arc, const Table<Link, LaneSet>& staying, int lane) const {
    Leg leg = Leg::of(arc, network_);
    if (leg.links.empty()) return leg;
    std::uint64_t leaving = 0;
    while (leaving == 0) {
      leaving = (~eight_at(staying.data() + leg.links.last) >> lane) & kEightFirstLanes;
      leg.links.last += std::countr_zero(leaving) / 8;
    }
    const Progress& last = progress_[Link{leg.links.last - 1}];
    leg.end = last.head;
    leg.free_time += last.free_time - progress_[Link{leg.links.first}].free_time;
    return leg;
  }

 private:
  // From the link before. `by` is the constant arc between the two, or else the link's own arc.
  struct Approach {
    Arc by;
    Arc own;
    LaneSet possible;  // all lanes or none
  };
  struct Progress {
    double free_time;  // from the end of the train's first link to the end of this one
    Node head;
  };

  const Network& network_;
  Table<Link, Approach> approach_;
  Table<Link, Progress> progress_;
};

}  // namespace railcore::equilibrium
