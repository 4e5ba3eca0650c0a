#include "equilibrium/stages.hpp"

#include <vector>

namespace railcore::equilibrium {
namespace {

template <int Width>
RAILCORE_INLINE void fill_by(Lanes* labels, std::span<const Slot> slots, double value) {
  const auto values = Vector<double, Width>{} + value;
  for (const Slot slot : slots) {
    for (int lane = 0; lane < kBundleSize; lane += Width)
      store(&labels[raw(slot)].of[lane], values);
  }
}

RAILCORE_AVX2 void fill_avx2(Lanes* labels, std::span<const Slot> slots, double value) {
  fill_by<4>(labels, slots, value);
}

}  // namespace

void fill_slots(Table<Slot, Lanes>& labels, std::span<const Slot> slots, double value,
                InstructionSet instructions) {
  if (instructions == InstructionSet::kBaseline) {
    fill_by<2>(labels.data(), slots, value);
  } else {
    fill_avx2(labels.data(), slots, value);
  }
}

Stages::Stages(const Graph& graph)
    : graph_(graph),
      slot_(graph.node_count(), kNone<Slot>),
      ends_(graph.arc_count()),
      same_tail_(empty_lane_sets(graph)) {
  for (std::int32_t arc = 1; arc < graph.arc_count(); ++arc) {
    same_tail_[Arc{arc}] = graph.tail(Arc{arc}) == graph.tail(Arc{arc - 1}) ? kAllLanes : 0;
  }
  std::vector<Slot> vacant;
  const auto occupy = [&](Node node) {
    if (slot_[node] != kNone<Slot>) return slot_[node];
    if (vacant.empty()) return slot_[node] = Slot{slot_count_++};
    slot_[node] = vacant.back();
    vacant.pop_back();
    return slot_[node];
  };
  for (std::int32_t number = 0; number < count(); ++number) {
    const Stage stage = (*this)[number];
    for (const Node node : stage.nodes) occupy(node);
    for (const Arc arc : stage.arcs) {
      ends_[arc] = {.tail = slot_[graph.tail(arc)], .head = occupy(graph.head(arc))};
    }
    for (const Node node : stage.nodes) vacant.push_back(slot_[node]);
  }
}

}  // namespace railcore::equilibrium
