// A graph whose arcs cost free_time * (1 + alpha * (flow / capacity)^beta).
#pragma once

#include <cmath>
#include <cstdint>
#include <span>

#include "core/graph.hpp"
#include "core/portable_math.hpp"

namespace railcore::equilibrium {

// An arc whose cost depends on its flow. Links that follow one another get consecutive numbers, so
// that a ride on one train is one stretch of memory.
enum class Link : std::int32_t {};

struct ArcColumns {
  std::span<const std::int32_t> tail;
  std::span<const std::int32_t> head;
  std::span<const double> free_time;
  std::span<const double> capacity;
  std::span<const double> alpha;
  std::span<const double> beta;
};

// The part of a link's cost that crowding adds.
struct Crowding {
  double at_capacity;
  double per_capacity;
  double beta;

  double operator()(double flow) const {
    const double load = flow > 0 ? flow * per_capacity : 0;
    return at_capacity * (beta == 4 ? (load * load) * (load * load) : portable::pow(load, beta));
  }

  double slope(double flow, double crowding) const {
    if (beta == 1) return at_capacity * per_capacity;
    return flow > 0 ? beta * crowding / flow : 0;
  }
};

class Network : public Graph {
 public:
  Network(std::int32_t node_count, const ArcColumns& columns);

  Range<Link> links() const { return crowding_.indices(); }
  Link link_of(Arc arc) const { return link_of_arc_[arc]; }
  Arc arc_of(Link link) const { return arc_of_link_[link]; }
  const Crowding& crowding(Link link) const { return crowding_[link]; }
  const Table<Arc, double>& free_times() const { return free_time_; }

  // Whether beta is 4 on every link, which makes costs a polynomial.
  bool quartic() const { return quartic_; }

  void costs_at(const Table<Arc, double>& flows, Table<Arc, double>& costs) const;
  double beckmann_objective(const Table<Arc, double>& flows) const;

 private:
  void number_links(const ArcColumns& columns);

  Table<Arc, double> free_time_;
  Table<Arc, Link> link_of_arc_;
  Table<Link, Arc> arc_of_link_;
  Table<Link, Crowding> crowding_;
  bool quartic_ = true;
};

}  // namespace railcore::equilibrium
