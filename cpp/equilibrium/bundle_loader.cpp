#include "equilibrium/bundle_loader.hpp"

namespace railcore::equilibrium {
namespace {

using HalfLanes = Vector<double, kBundleSize / 2>;

// For each set of four lanes: 1 in those lanes and 0 in the others.
alignas(32) constexpr auto kOnesIn = [] {
  std::array<std::array<double, 4>, 16> ones{};
  for (unsigned lanes = 0; lanes < ones.size(); ++lanes) {
    for (int lane = 0; lane < 4; ++lane) ones[lanes][lane] = has_lane(lanes, lane) ? 1 : 0;
  }
  return ones;
}();

RAILCORE_INLINE HalfLanes ones_in(unsigned lanes) { return load<4>(kOnesIn[lanes % 16].data()); }
RAILCORE_INLINE void add_to(double* lanes, const HalfLanes& more) {
  store(lanes, load<4>(lanes) + more);
}

// What both directions need of one stage.
struct StageInUse {
  const Graph& graph;
  const Stages::Ends* ends;
  const BushBundle& bushes;
  std::span<const Arc> arcs;  // those that are a sole way in any lane
  std::span<const LaneFork> forks;
};

RAILCORE_INLINE void carry_stage(const StageInUse& stage, Lanes* inflow, FlowTotals* totals) {
  const Stages::Ends* ends = stage.ends;
  const LaneSet* sole = stage.bushes.sole.data();
  auto arc = stage.arcs.begin();
  for (auto fork = stage.forks.begin();; ++fork) {
    const Arc until = fork == stage.forks.end() ? Arc{stage.graph.arc_count()}
                                                : *stage.graph.out(fork->node).begin();
    for (; arc != stage.arcs.end() && *arc < until; ++arc) {
      const double* tail = inflow[raw(ends[raw(*arc)].tail)].of.data();
      double* head = inflow[raw(ends[raw(*arc)].head)].of.data();
      const HalfLanes low = load<4>(tail) * ones_in(sole[raw(*arc)]);
      const HalfLanes high = load<4>(tail + 4) * ones_in(sole[raw(*arc)] / 16U);
      add_to(head, low);
      add_to(head + 4, high);
      const HalfLanes both = low + high;
      if (totals != nullptr) totals->add(*arc, (both[0] + both[2]) + (both[1] + both[3]));
    }
    if (fork == stage.forks.end()) return;
    stage.bushes.for_each_share(*fork, [&](Arc branch, double share) {
      const double flow = share * inflow[raw(ends[raw(branch)].tail)].of[fork->lane];
      inflow[raw(ends[raw(branch)].head)].of[fork->lane] += flow;
      if (totals != nullptr) totals->add(branch, flow);
    });
  }
}

using OnwardLanes = std::array<Lanes*, kMeasures>;

RAILCORE_INLINE void measure_arc(const Measures& own, LaneSet lanes, Stages::Ends ends,
                                 const OnwardLanes& onward) {
  const HalfLanes low = ones_in(lanes);
  const HalfLanes high = ones_in(lanes / 16U);
  for (int k = 0; k < kMeasures; ++k) {
    const double* head = onward[k][raw(ends.head)].of.data();
    double* tail = onward[k][raw(ends.tail)].of.data();
    const double measure = own[k];
    add_to(tail, low * (load<4>(head) + measure));
    add_to(tail + 4, high * (load<4>(head + 4) + measure));
  }
}

RAILCORE_INLINE void measure_stage(const StageInUse& stage, const Measures* by_arc,
                                   OnwardLanes onward) {
  const Stages::Ends* ends = stage.ends;
  auto arc = stage.arcs.rbegin();
  for (auto fork = stage.forks.rbegin();; ++fork) {
    const Arc until = fork == stage.forks.rend() ? Arc{0} : *stage.graph.out(fork->node).begin();
    for (; arc != stage.arcs.rend() && *arc >= until; ++arc) {
      measure_arc(by_arc[raw(*arc)], stage.bushes.sole[*arc], ends[raw(*arc)], onward);
    }
    if (fork == stage.forks.rend()) return;
    stage.bushes.for_each_share(*fork, [&](Arc branch, double share) {
      const auto [tail, head] = ends[raw(branch)];
      for (int k = 0; k < kMeasures; ++k) {
        onward[k][raw(tail)].of[fork->lane] +=
            share * (by_arc[raw(branch)][k] + onward[k][raw(head)].of[fork->lane]);
      }
    });
  }
}

RAILCORE_AVX2 void carry_avx2(const StageInUse& stage, Lanes* inflow, FlowTotals* totals) {
  carry_stage(stage, inflow, totals);
}

RAILCORE_AVX2 void measure_avx2(const StageInUse& stage, const Measures* by_arc,
                                OnwardLanes onward) {
  measure_stage(stage, by_arc, onward);
}

}  // namespace

BundleLoader::BundleLoader(const Graph& graph, const Stages& stages, const Demand& demand,
                           InstructionSet instructions)
    : graph_(graph),
      stages_(stages),
      demand_(demand),
      instructions_(instructions),
      inflow_(stages.slot_count()) {}

std::span<const Arc> BundleLoader::arcs_in_use(const Stage& stage, const BushBundle& bushes) {
  if (std::cmp_less(in_use_.size(), stage.arcs.size())) in_use_.resize(stage.arcs.size());
  Arc* next = in_use_.data();
  const auto sole = [&](std::int32_t arc) { return eight_at(bushes.sole.data() + arc); };
  for (std::int32_t first = stage.arcs.first; first < stage.arcs.last; first += 64) {
    for (auto bits = marked_arcs(first, stage.arcs.last, sole); bits != 0; bits &= bits - 1) {
      *next++ = Arc{first + std::countr_zero(bits)};
    }
  }
  return {in_use_.data(), next};
}

void BundleLoader::carry(Bundle bundle, const BushBundle& bushes, std::span<Deviation> deviations,
                         FlowTotals* totals) {
  BundleEntries entries(demand_, bundle);
  std::span<const LaneFork> forks = bushes.fork_order;
  for (std::int32_t number = 0; number < stages_.count(); ++number) {
    const Stage stage = stages_[number];
    entries.take_first(stage.nodes, [&](int lane, Node source, double passengers, std::int32_t) {
      inflow_[stages_.slot(source)].of[lane] += passengers;
    });
    const StageInUse in_use{.graph = graph_,
                            .ends = stages_.ends().data(),
                            .bushes = bushes,
                            .arcs = arcs_in_use(stage, bushes),
                            .forks = take_before(forks, stage.nodes.last)};
    if (instructions_ == InstructionSet::kBaseline) {
      carry_stage(in_use, inflow_.data(), totals);
    } else {
      carry_avx2(in_use, inflow_.data(), totals);
    }
    for (Deviation& deviation : take_before(deviations, stage.nodes.last)) {
      deviation.flow = inflow_[stages_.slot(deviation.node)].of[deviation.lane];
    }
    fill_slots(inflow_, stages_.slots(stage.nodes), 0, instructions_);
  }
}

void BundleLoader::load(Bundle bundle, const BushBundle& bushes, FlowTotals& totals) {
  carry(bundle, bushes, {}, &totals);
}

void BundleLoader::find_flows(Bundle bundle, const BushBundle& bushes,
                              std::span<Deviation> deviations) {
  if (!deviations.empty()) carry(bundle, bushes, deviations, nullptr);
}

void BundleLoader::measure(Bundle bundle, const BushBundle& bushes,
                           const Table<Arc, Measures>& by_arc, std::span<Measures> by_group) {
  if (onward_[0].size() == 0) onward_.fill(Table<Slot, Lanes>(stages_.slot_count()));
  const OnwardLanes onward{onward_[0].data(), onward_[1].data(), onward_[2].data()};
  BundleEntries entries(demand_, bundle);
  std::span<const LaneFork> forks = bushes.fork_order;
  for (std::int32_t number = stages_.count() - 1; number >= 0; --number) {
    const Stage stage = stages_[number];
    for (auto& labels : onward_) fill_slots(labels, stages_.slots(stage.nodes), 0, instructions_);
    const StageInUse in_use{.graph = graph_,
                            .ends = stages_.ends().data(),
                            .bushes = bushes,
                            .arcs = arcs_in_use(stage, bushes),
                            .forks = take_from(forks, stage.nodes.first)};
    if (instructions_ == InstructionSet::kBaseline) {
      measure_stage(in_use, by_arc.data(), onward);
    } else {
      measure_avx2(in_use, by_arc.data(), onward);
    }
    entries.take_last(stage.nodes, [&](int lane, Node source, double passengers, int group) {
      const std::int32_t slot = raw(stages_.slot(source));
      for (int k = 0; k < kMeasures; ++k)
        by_group[group][k] += passengers * onward[k][slot].of[lane];
    });
  }
}

}  // namespace railcore::equilibrium
