#include "equilibrium/bundle_grower.hpp"

namespace railcore::equilibrium {
namespace {

constexpr unsigned kReached = 1;
constexpr unsigned kOnNewRoute = 1U << kBundleSize;

}  // namespace

BundleGrower::BundleGrower(const Graph& graph, const Stages& stages, const Demand& demand)
    : graph_(graph),
      stages_(stages),
      demand_(demand),
      marks_(stages.slot_count(), 0),
      first_fork_(graph.node_count()) {
  grown_.sole = empty_lane_sets(graph);
}

// Keeps the arcs in the lanes that reach their tails, and passes the marks on.
void BundleGrower::spread(Range<Arc> arcs) {
  // A store to a byte may alias anything, so the compiler would fetch these again for each arc.
  const Stages::Ends* ends = stages_.ends().data();
  LaneSet* sole = grown_.sole.data();
  std::uint32_t* marks = marks_.data();
  for (std::int64_t arc = arcs.first; arc < arcs.last; ++arc) {
    const auto [tail, head] = ends[arc];
    const unsigned passed = marks[raw(tail)] & (sole[arc] * (kReached | kOnNewRoute));
    sole[arc] = static_cast<LaneSet>(passed);
    marks[raw(head)] |= passed;
  }
}

void BundleGrower::deviate(const Deviation& deviation,
                           const Table<Alternative, Arc>& alternative_arcs, double worthwhile,
                           const Forks& old) {
  const auto [node, lane, way, cheapest, alternatives, surcharge, flow] = deviation;
  const bool on_new_route = (marks_[stages_.slot(node)] & (kOnNewRoute << lane)) != 0;
  grown_.sole[cheapest] ^= only_lane(lane);
  if (!way.is_fork() && flow * surcharge <= (on_new_route ? 0 : worthwhile)) {
    grown_.sole[way.arc()] |= only_lane(lane);
    return;
  }
  Forks& forks = grown_.forks[lane];
  const Way renewed = forks.add_renewed(old, way, flow, cheapest, choices_[lane]);
  const bool worth_more = flow * surcharge > worthwhile;
  if (worth_more) marks_[stages_.ends()[cheapest].head] |= kOnNewRoute << lane;
  if (!renewed.is_fork()) {
    grown_.sole[cheapest] |= only_lane(lane);
    return;
  }
  for (const Alternative alternative : worth_more ? alternatives : Range<Alternative>{}) {
    const Arc arc = alternative_arcs[alternative];
    forks.widen_last(arc);
    marks_[stages_.ends()[arc].head] |= kOnNewRoute << lane;
  }
  for (const Branch branch : forks.branches(renewed)) {
    marks_[stages_.ends()[forks.arc[branch]].head] |= kReached << lane;
  }
  std::vector<LaneFork>& order = grown_.fork_order;
  if (order.empty() || order.back().node != node) {
    first_fork_[node] = static_cast<std::int32_t>(order.size());
  }
  order.push_back({.node = node, .lane = lane, .number = renewed.fork_number()});
}

void BundleGrower::grow(Bundle bundle, std::span<const Deviation> deviations,
                        const Table<Alternative, Arc>& alternative_arcs, double worthwhile,
                        BushBundle& bushes) {
  grown_.fork_order.clear();
  for (Forks& forks : grown_.forks) forks.clear();
  for (auto& choices : choices_) choices.clear();
  BundleEntries entries(demand_, bundle);
  for (std::int32_t number = 0; number < stages_.count(); ++number) {
    const Stage stage = stages_[number];
    entries.take_first(stage.nodes, [&](int lane, Node source, double, std::int32_t) {
      marks_[stages_.slot(source)] |= kReached << lane;
    });
    std::int32_t next = stage.arcs.first;
    for (const Deviation& deviation : take_before(deviations, stage.nodes.last)) {
      if (deviation.flow <= 0) continue;
      const std::int32_t first = graph_.out(deviation.node).first;
      spread({std::exchange(next, first), first});
      deviate(deviation, alternative_arcs, worthwhile, bushes.forks[deviation.lane]);
    }
    spread({next, stage.arcs.last});
    for (const Node node : stage.nodes) marks_[stages_.slot(node)] = 0;
  }
  bushes = grown_;  // a copy is allocated to size, and the workspace keeps its capacity
}

}  // namespace railcore::equilibrium
