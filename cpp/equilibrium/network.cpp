#include "equilibrium/network.hpp"

#include "core/require.hpp"

namespace railcore::equilibrium {
namespace {

bool depends_on_flow(const ArcColumns& columns, std::int32_t input) {
  return columns.free_time[input] > 0 && columns.alpha[input] > 0 && columns.beta[input] > 0;
}

void check(const ArcColumns& columns) {
  const std::size_t count = columns.tail.size();
  require_size(columns.free_time, count, "free_time");
  require_size(columns.capacity, count, "capacity");
  require_size(columns.alpha, count, "alpha");
  require_size(columns.beta, count, "beta");
  require_amounts(columns.free_time, "free_time");
  require_amounts(columns.alpha, "alpha");
  require_amounts(columns.beta, "beta");
  for (std::size_t input = 0; input < count; ++input) {
    if (!depends_on_flow(columns, static_cast<std::int32_t>(input))) continue;
    if (columns.capacity[input] > 0 && columns.beta[input] >= 1) continue;
    throw std::invalid_argument("arc " + std::to_string(input) +
                                " has alpha above 0, so it needs a capacity above 0 and a beta of "
                                "at least 1");
  }
}

}  // namespace

Network::Network(std::int32_t node_count, const ArcColumns& columns)
    : Graph(node_count, columns.tail, columns.head),
      free_time_(arc_count()),
      link_of_arc_(arc_count(), kNone<Link>) {
  check(columns);
  for (const Arc arc : arcs()) {
    const std::int32_t input = input_of(arc);
    const double constant_crowding = columns.beta[input] == 0 ? columns.alpha[input] : 0;
    free_time_[arc] = columns.free_time[input] * (1 + constant_crowding);
  }
  number_links(columns);
}

void Network::number_links(const ArcColumns& columns) {
  const auto unnumbered = [&](Arc arc) {
    return link_of(arc) == kNone<Link> && depends_on_flow(columns, input_of(arc));
  };
  const auto leaving = [&](Node node, Node came_from) {
    for (const Arc arc : out(node)) {
      if (unnumbered(arc) && head(arc) != came_from) return arc;
    }
    return kNone<Arc>;
  };
  // A dwell of zero seconds is constant, yet the train goes on: look past a node's first arc.
  const auto following = [&](Arc arc) {
    const Arc next = leaving(head(arc), tail(arc));
    if (next != kNone<Arc> || out(head(arc)).empty()) return next;
    return leaving(head(*out(head(arc)).begin()), head(arc));
  };
  for (const Arc first : arcs()) {
    for (Arc arc = first; arc != kNone<Arc> && unnumbered(arc); arc = following(arc)) {
      const std::int32_t input = input_of(arc);
      link_of_arc_[arc] = arc_of_link_.append(arc);
      crowding_.append({.at_capacity = columns.free_time[input] * columns.alpha[input],
                        .per_capacity = 1 / columns.capacity[input],
                        .beta = columns.beta[input]});
      quartic_ = quartic_ && columns.beta[input] == 4;
    }
  }
}

void Network::costs_at(const Table<Arc, double>& flows, Table<Arc, double>& costs) const {
  costs = free_time_;
  for (const Link link : links()) costs[arc_of(link)] += crowding(link)(flows[arc_of(link)]);
}

double Network::beckmann_objective(const Table<Arc, double>& flows) const {
  double total = 0;
  for (const Arc arc : arcs()) total += flows[arc] * free_time_[arc];
  for (const Link link : links()) {
    const double flow = flows[arc_of(link)];
    total += flow * crowding(link)(flow) / (crowding(link).beta + 1);
  }
  return total;
}

}  // namespace railcore::equilibrium
