// Who wants to travel, arranged by destination.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "core/compiler.hpp"
#include "core/graph.hpp"

namespace railcore::equilibrium {

enum class Destination : std::int32_t {};

// Consecutive destinations that one task handles together.
enum class Bundle : std::int32_t {};
inline constexpr int kBundleSize = 8;

// Destination d ends at sink[d] and owns the entries first_entry[d] to first_entry[d + 1]. Results
// are summed by group; a group belongs to one destination.
struct DemandColumns {
  std::span<const std::int32_t> sink;
  std::span<const std::int64_t> first_entry;
  std::span<const std::int32_t> source;
  std::span<const double> passengers;
  std::span<const std::int32_t> group;
  std::int32_t group_count;
};

// A checked view. The columns, which may hold tens of millions of entries, are copied only if the
// graph is acyclic and a destination's entries are not in the order of its nodes.
class Demand {
 public:
  Demand(const Graph& graph, const DemandColumns& columns);
  Demand(const Demand&) = delete;
  Demand& operator=(const Demand&) = delete;

  Range<Destination> destinations() const {
    return {0, static_cast<std::int32_t>(columns_.sink.size())};
  }
  Range<Bundle> bundles() const {
    return {0, (destinations().size() + kBundleSize - 1) / kBundleSize};
  }
  Range<Destination> members(Bundle bundle) const {
    const std::int32_t first = raw(bundle) * kBundleSize;
    return {first, std::min(first + kBundleSize, destinations().size())};
  }
  std::int32_t group_count() const { return columns_.group_count; }
  double total_passengers() const { return total_passengers_; }
  Node sink(Destination destination) const {
    return graph_.node_of_input(columns_.sink[raw(destination)]);
  }

  // Calls visit(source, passengers, group) for each entry that has passengers.
  template <class Visit>
  void for_each(Destination destination, Visit visit) const {
    const std::int64_t last = columns_.first_entry[raw(destination) + 1];
    for (std::int64_t at = columns_.first_entry[raw(destination)]; at < last; ++at) {
      if (columns_.passengers[at] == 0) continue;
      visit(graph_.node_of_input(columns_.source[at]), columns_.passengers[at], columns_.group[at]);
    }
  }

 private:
  friend class BundleEntries;

  void sort_entries();

  const Graph& graph_;
  DemandColumns columns_;
  double total_passengers_ = 0;
  std::vector<std::int32_t> sorted_source_;
  std::vector<double> sorted_passengers_;
  std::vector<std::int32_t> sorted_group_;
};

// Hands out the entries of a bundle as a sweep over an acyclic graph reaches their nodes. Both
// directions call visit(lane, source, passengers, group).
class BundleEntries {
 public:
  BundleEntries(const Demand& demand, Bundle bundle)
      : graph_(demand.graph_), columns_(demand.columns_) {
    const Range<Destination> members = demand.members(bundle);
    for (int lane = 0; lane < members.size(); ++lane) {
      first_[lane] = columns_.first_entry[members.first + lane];
      last_[lane] = columns_.first_entry[members.first + lane + 1];
    }
  }

  // Takes the entries that are left, up to the end of `nodes`.
  template <class Visit>
  void take_first(Range<Node> nodes, Visit visit) {
    for (int lane = 0; lane < kBundleSize; ++lane) {
      std::int64_t at = first_[lane];
      for (const std::int64_t last = last_[lane]; at < last; ++at) {
        const Node source = graph_.node_of_input(columns_.source[at]);
        if (raw(source) >= nodes.last) break;
        prefetch(std::min(at + kAhead, last));
        visit(lane, source, columns_.passengers[at], columns_.group[at]);
      }
      first_[lane] = at;
    }
  }

  // Takes the entries that are left, back to the start of `nodes`.
  template <class Visit>
  void take_last(Range<Node> nodes, Visit visit) {
    for (int lane = 0; lane < kBundleSize; ++lane) {
      std::int64_t at = last_[lane] - 1;
      for (const std::int64_t first = first_[lane]; at >= first; --at) {
        const Node source = graph_.node_of_input(columns_.source[at]);
        if (raw(source) < nodes.first) break;
        prefetch(std::max(at - kAhead, first));
        visit(lane, source, columns_.passengers[at], columns_.group[at]);
      }
      last_[lane] = at + 1;
    }
  }

 private:
  static constexpr std::int64_t kAhead = 64;

  // Eight lanes read three columns each in short bursts, which the processor does not foresee.
  RAILCORE_INLINE void prefetch(std::int64_t at) const {
    prefetch_for_later(columns_.source.data() + at);
    prefetch_for_later(columns_.passengers.data() + at);
    prefetch_for_later(columns_.group.data() + at);
  }

  const Graph& graph_;
  DemandColumns columns_;
  std::array<std::int64_t, kBundleSize> first_{};
  std::array<std::int64_t, kBundleSize> last_{};
};

}  // namespace railcore::equilibrium
