// The routes that passengers to one destination take.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/graph.hpp"

namespace railcore::equilibrium {

// One of the ways out of a node where passengers split.
enum class Branch : std::int32_t {};

// How passengers leave a node: by one arc, or split over the branches of a fork.
class Way {
 public:
  Way() = default;
  static Way only(Arc arc) { return Way(raw(arc)); }
  static Way fork(std::size_t number) { return Way(-1 - static_cast<std::int32_t>(number)); }

  bool is_fork() const { return code_ < 0; }
  Arc arc() const { return Arc{code_}; }
  std::int32_t fork_number() const { return -1 - code_; }

 private:
  explicit Way(std::int32_t code) : code_(code) {}
  std::int32_t code_ = 0;
};

struct ForkChoice {
  Branch cheapest;
  Branch busiest;
};

// The nodes of one bush at which passengers split. Flows are kept on branches only: the rest follow
// from the demand, so a bush is small and can never lose a passenger.
struct Forks {
  std::vector<Range<Branch>> ranges;
  Table<Branch, Arc> arc;
  Table<Branch, double> flow;

  Range<Branch> branches(Way way) const { return ranges[way.fork_number()]; }

  // Calls visit(arc, share) for each arc that takes a share of the node's passengers.
  template <class Visit>
  void for_each_share(Way way, Visit visit) const {
    if (!way.is_fork()) {
      visit(way.arc(), 1.0);
      return;
    }
    double total = 0;
    for (const Branch branch : branches(way)) total += flow[branch];
    if (total <= 0) {  // only rounding error can arrive here, and any branch will carry it
      visit(arc[*branches(way).begin()], 1.0);
      return;
    }
    // Emptying a branch leaves rounding error behind on the others of its route.
    const double dust = total * 1e-13;
    double kept = 0;
    for (const Branch branch : branches(way)) {
      if (flow[branch] > dust) kept += flow[branch];
    }
    for (const Branch branch : branches(way)) {
      if (flow[branch] > dust) visit(arc[branch], flow[branch] / kept);
    }
  }

  Branch add_branch(Arc taken, double passengers) {
    arc.append(taken);
    return flow.append(passengers);
  }

  // Makes a fork of the branches added since `first_branch`.
  Way add_fork(std::int32_t first_branch) {
    ranges.push_back({first_branch, arc.size()});
    return Way::fork(ranges.size() - 1);
  }

  // Gives the fork that was added last one more branch, which nobody takes yet.
  void widen_last(Arc taken) { ranges.back().last = raw(add_branch(taken, 0)) + 1; }

  // Shares `passengers` among the arcs in use of a way of `old`, and opens the cheapest arc. If
  // that makes a fork, it is added here and to `choices`.
  Way add_renewed(const Forks& old, Way way, double passengers, Arc cheapest,
                  std::vector<ForkChoice>& choices);

  void clear();
};

// An acyclic set of arcs that all lead to the sink.
struct Bush {
  std::vector<Way> ways;  // upstream first
  Forks forks;

  Node node_of(Way way, const Graph& graph) const {
    return graph.tail(way.is_fork() ? forks.arc[*forks.branches(way).begin()] : way.arc());
  }

  void clear();
};

// A bush as plain columns, to be saved and to start a later solve from. Arcs have the caller's
// numbers, and the arcs of one node stand together, upstream nodes first.
struct BushColumns {
  std::vector<std::int64_t> first_arc{0};
  std::vector<std::int32_t> arc;
  std::vector<double> share;

  BushColumns(std::span<const Bush> bushes, const Graph& graph);

 private:
  void append(const Bush& bush, const Graph& graph);
};

// Throws unless the arcs are a bush of this graph and sink.
Bush bush_from_columns(const Graph& graph, Node sink, std::span<const std::int32_t> arcs,
                       std::span<const double> shares);

}  // namespace railcore::equilibrium
