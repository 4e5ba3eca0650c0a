#include "equilibrium/bundle_router.hpp"

#include <algorithm>
#include <bit>
#include <limits>

#ifdef RAILCORE_HAS_AVX
#include <immintrin.h>
#endif

namespace railcore::equilibrium {
namespace {

// One bit for each lane in which a <= b. Vector extensions cannot say this in one instruction.
template <class Doubles>
RAILCORE_INLINE unsigned at_most(const Doubles& a, const Doubles& b) {
  unsigned bits = 0;
  for (unsigned lane = 0; lane < sizeof(a) / sizeof(double); ++lane) {
    bits |= static_cast<unsigned>(a[lane] <= b[lane]) << lane;
  }
  return bits;
}

#ifdef RAILCORE_HAS_AVX
inline unsigned at_most(const Vector<double, 2>& a, const Vector<double, 2>& b) {
  return _mm_movemask_pd(_mm_cmple_pd(a, b));
}

RAILCORE_AVX2 inline unsigned at_most(const Vector<double, 4>& a, const Vector<double, 4>& b) {
  return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LE_OQ));
}
#endif

struct Relaxation {
  Range<Arc> arcs;
  const Stages::Ends* ends;
  const double* costs;
  Lanes* cost_from;
  // If not null, gets the lanes in which each arc is as cheap as all later arcs of its tail.
  LaneSet* leading;
  // Not a constant, because GCC then spends two instructions on the minimum with it.
  double largest_finite = std::numeric_limits<double>::max();
};

// The loop is over arcs and has no branch, since the processor cannot foresee a node's degree.
template <int Width, bool kLeading>
RAILCORE_INLINE void relax_arcs(const Relaxation& relaxation) {
  using Doubles = Vector<double, Width>;
  const auto [arcs, ends, costs, cost_from, leading, largest_finite] = relaxation;
  const Doubles finite = Doubles{} + largest_finite;
  for (std::int64_t arc = arcs.last - 1; arc >= arcs.first; --arc) {
    double* tail = cost_from[raw(ends[arc].tail)].of.data();
    const double* head = cost_from[raw(ends[arc].head)].of.data();
    const double arc_cost = costs[arc];
    unsigned lanes = 0;  // NOLINT(misc-const-correctness): one instantiation changes it
    for (int lane = 0; lane < kBundleSize; lane += Width) {
      const Doubles cost = load<Width>(head + lane) + arc_cost;
      const Doubles least = load<Width>(tail + lane);
      if constexpr (kLeading) {
        const Doubles to_beat = least < finite ? least : finite;
        lanes |= at_most(cost, to_beat) << lane;
      }
      store(tail + lane, cost < least ? cost : least);
    }
    if constexpr (kLeading) leading[arc] = static_cast<LaneSet>(lanes);
  }
}

template <int Width>
RAILCORE_INLINE void relax(const Relaxation& relaxation) {
  if (relaxation.leading != nullptr) {
    relax_arcs<Width, true>(relaxation);
  } else {
    relax_arcs<Width, false>(relaxation);
  }
}

RAILCORE_AVX2 void relax_avx2(const Relaxation& relaxation) { relax<4>(relaxation); }

// Of a node's leading arcs, the first is the cheapest. Eight arcs at a time, the lanes taken by
// earlier arcs of the same tail spread over one place, then two, then four. Arcs beyond the last
// have been through this already, and stay as they are.
void keep_first(Range<Arc> arcs, const LaneSet* same_tail, LaneSet* leading) {
  std::uint64_t carried = 0;
  for (std::int32_t arc = arcs.first; arc < arcs.last; arc += 8) {
    const std::uint64_t lanes = eight_at(leading + arc);
    const std::uint64_t same = eight_at(same_tail + arc);
    const std::uint64_t same_2 = same & (same << 8U);
    std::uint64_t taken = ((lanes << 8U) | carried) & same;
    taken |= (taken << 8U) & same;
    taken |= (taken << 16U) & same_2;
    taken |= (taken << 32U) & same_2 & (same_2 << 16U);
    store(leading + arc, lanes & ~taken);
    carried = (lanes | taken) >> 56U;
  }
}

Arc arc_in_lane(Range<Arc> arcs, const Table<Arc, LaneSet>& lanes, int lane) {
  for (const Arc arc : arcs) {
    if (has_lane(lanes[arc], lane)) return arc;
  }
  return kNone<Arc>;
}

}  // namespace

BundleRouter::BundleRouter(const Graph& graph, const Stages& stages, const Demand& demand,
                           InstructionSet instructions)
    : graph_(graph),
      stages_(stages),
      demand_(demand),
      instructions_(instructions),
      cost_from_(stages.slot_count()) {}

void BundleRouter::label(Bundle bundle, const Stage& stage, const Table<Arc, double>& costs,
                         LaneSet* leading) {
  fill_slots(cost_from_, stages_.slots(stage.nodes), kUnreachable, instructions_);
  const Range<Destination> members = demand_.members(bundle);
  for (const Destination member : members) {
    const Node sink = demand_.sink(member);
    if (raw(sink) < stage.nodes.first || raw(sink) >= stage.nodes.last) continue;
    cost_from_[stages_.slot(sink)].of[raw(member) - members.first] = 0;
  }
  const Relaxation relaxation{.arcs = stage.arcs,
                              .ends = stages_.ends().data(),
                              .costs = costs.data(),
                              .cost_from = cost_from_.data(),
                              .leading = leading};
  if (instructions_ == InstructionSet::kBaseline) {
    relax<2>(relaxation);
  } else {
    relax_avx2(relaxation);
  }
  if (leading != nullptr) keep_first(stage.arcs, stages_.same_tail().data(), leading);
}

void BundleRouter::price_entries(const Stage& stage, BundleEntries& entries,
                                 GroupCosts& totals) const {
  entries.take_last(stage.nodes, [&](int lane, Node source, double passengers, std::int32_t group) {
    totals.add(group, passengers, cost_from_[stages_.slot(source)].of[lane]);
  });
}

void BundleRouter::add_least_costs(Bundle bundle, const Table<Arc, double>& costs,
                                   GroupCosts& totals) {
  BundleEntries entries(demand_, bundle);
  for (std::int32_t number = stages_.count() - 1; number >= 0; --number) {
    label(bundle, stages_[number], costs, nullptr);
    price_entries(stages_[number], entries, totals);
  }
}

inline double BundleRouter::surcharge(Arc arc, int lane, const Table<Arc, double>& costs) const {
  const auto [tail, head] = stages_.ends()[arc];
  return costs[arc] + cost_from_[head].of[lane] - cost_from_[tail].of[lane];
}

// Passengers who may choose among many departures would otherwise gain one of them in each round.
void BundleRouter::add_alternatives(Deviation& deviation, const Table<Arc, double>& costs,
                                    const Forks& forks) {
  constexpr std::size_t kMost = 2;
  constexpr double kShareOfSurcharge = 0.5;
  candidates_.clear();
  for (const Arc arc : graph_.out(deviation.node)) {
    const double extra = surcharge(arc, deviation.lane, costs);
    if (extra >= kShareOfSurcharge * deviation.surcharge || arc == deviation.cheapest) continue;
    bool in_use = false;
    forks.for_each_share(deviation.way, [&](Arc used, double) { in_use = in_use || used == arc; });
    if (!in_use) candidates_.emplace_back(extra, arc);
  }
  std::ranges::sort(candidates_);
  candidates_.resize(std::min(candidates_.size(), kMost));
  for (const auto& [extra, arc] : candidates_) alternatives_.append(arc);
  deviation.alternatives.last = alternatives_.size();
}

void BundleRouter::add_deviation(Node node, int lane, Way way, const Table<Arc, double>& costs,
                                 const Forks& forks, const Table<Arc, LaneSet>& cheapest) {
  Deviation deviation{.node = node,
                      .lane = lane,
                      .way = way,
                      .cheapest = arc_in_lane(graph_.out(node), cheapest, lane),
                      .alternatives = {alternatives_.size(), alternatives_.size()},
                      .surcharge = 0,
                      .flow = 0};
  forks.for_each_share(way, [&](Arc arc, double share) {
    deviation.surcharge += share * surcharge(arc, lane, costs);
  });
  if (way.is_fork() && graph_.out(node).size() > 2) add_alternatives(deviation, costs, forks);
  deviations_.push_back(deviation);
}

// Appends the stage's deviations, last node first, while its labels are still in their slots.
void BundleRouter::compare(const Stage& stage, const Table<Arc, double>& costs,
                           const BushBundle& bushes, const Table<Arc, LaneSet>& cheapest,
                           std::size_t& forks_left) {
  const auto add = [&](Node node, int lane, Way way) {
    add_deviation(node, lane, way, costs, bushes.forks[lane], cheapest);
  };
  const auto add_forks_from = [&](Node node) {
    for (; forks_left > 0 && bushes.fork_order[forks_left - 1].node >= node; --forks_left) {
      const LaneFork& fork = bushes.fork_order[forks_left - 1];
      add(fork.node, fork.lane, Way::fork(fork.number));
    }
  };
  const auto differing = [&](std::int32_t arc) {
    return eight_at(bushes.sole.data() + arc) & ~eight_at(cheapest.data() + arc);
  };
  for (std::int32_t last = stage.arcs.last; last > stage.arcs.first; last -= 64) {
    const std::int32_t first = std::max(last - 64, stage.arcs.first);
    for (auto bits = marked_arcs(first, last, differing); bits != 0; bits ^= std::bit_floor(bits)) {
      const Arc arc{first + 63 - std::countl_zero(bits)};
      add_forks_from(graph_.tail(arc));
      for (unsigned lanes = bushes.sole[arc] & ~cheapest[arc]; lanes != 0; lanes &= lanes - 1) {
        add(graph_.tail(arc), std::countr_zero(lanes), Way::only(arc));
      }
    }
  }
  add_forks_from(Node{stage.nodes.first});
}

std::span<Deviation> BundleRouter::route(Bundle bundle, const Table<Arc, double>& costs,
                                         const BushBundle& bushes, Table<Arc, LaneSet>& cheapest,
                                         GroupCosts* totals) {
  deviations_.clear();
  alternatives_.clear();
  BundleEntries entries(demand_, bundle);
  std::size_t forks_left = bushes.fork_order.size();
  for (std::int32_t number = stages_.count() - 1; number >= 0; --number) {
    const Stage stage = stages_[number];
    label(bundle, stage, costs, cheapest.data());
    if (totals != nullptr) price_entries(stage, entries, *totals);
    if (!bushes.empty()) compare(stage, costs, bushes, cheapest, forks_left);
  }
  std::ranges::reverse(deviations_);
  return deviations_;
}

}  // namespace railcore::equilibrium
