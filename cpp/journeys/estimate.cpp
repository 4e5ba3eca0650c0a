#include "journeys/estimate.hpp"

#include "core/compiler.hpp"

namespace railcore::journeys {

Estimate::Estimate(Network& network, const Entries& entries, const Labels& labels,
                   InstructionSet instructions)
    : network_(network),
      entries_(entries),
      labels_(labels),
      instructions_(instructions),
      agenda_(network.room(), network.ranks()),
      visits_(network.room()) {}

inline void Estimate::expect(Node node, Blocks blocks) {
  const Network::Event& event = network_[node];
  agenda_.push(node, event.rank, blocks);
  prefetch_to_read(&visits_[node]);
  prefetch(node, blocks);
}

// Most of the time goes on waiting for labels, so all that a node reads are asked for at once.
inline void Estimate::prefetch(Node node, Blocks blocks) const {
  const Network::Event& event = network_[node];
  for (std::int32_t number = -1; number < event.arcs; ++number) {
    const Node read = number < 0 ? node : network_[event.arc(number)].head;
    if (network_[read].has(Network::kFresh)) continue;
    for (const std::int32_t block : EachBlock{blocks, labels_.blocks()}) {
      prefetch_to_read(&labels_[read][block]);
    }
  }
}

inline Estimate::Visit& Estimate::visit(Node node) {
  Visit& own = visits_[node];
  if (own.computed != 0) return own;
  own.first = static_cast<std::int32_t>(visited_.size()) * labels_.blocks();
  own.fresh = network_[node].has(Network::kFresh);
  visited_.push_back(node);
  if (values_.size() < visited_.size() * labels_.blocks()) {
    values_.resize(2 * visited_.size() * labels_.blocks());
  }
  return own;
}

inline const Lanes& Estimate::value_of(Node node, std::int32_t block) const {
  const Visit& own = visits_[node];
  return (own.changed & bit_of(block)) != 0 ? values_[own.first + block]
                                            : labels_[node][block].value;
}

template <int Width>
RAILCORE_INLINE void Estimate::choose(Node node, Blocks blocks) {
  using S = Simd<Width>;
  const Network::Event& event = network_[node];
  Visit& own = visit(node);
  Blocks changed = own.fresh ? blocks & ~own.computed : 0;
  for (const std::int32_t block : EachBlock{blocks, labels_.blocks()}) {
    const bool known = (changed & bit_of(block)) == 0;
    const Lanes& old = value_of(node, block);
    typename S::Ints differs{};
    for (int at = 0; at < kLanes; at += Width) {
      auto value = S::exit(event, (block * kLanes) + at);
      for (std::int32_t number = 0; number < event.arcs; ++number) {
        const Network::Step& step = network_[event.arc(number)];
        value = S::least(value, S::through(S::get(value_of(step.head, block), at), step, number));
      }
      if (known) differs |= value ^ S::get(old, at);
      S::put(values_[own.first + block], at, value);
    }
    if (known && S::any(S::seconds(differs)) != 0) changed |= bit_of(block);
  }
  own.computed |= blocks;
  own.changed |= changed;
  if (changed == 0 || (event.is_ride() && !own.fresh)) return;
  for (Arc arc = event.first_in; arc != kNone<Arc>; arc = network_[arc].next_in) {
    const Node tail = network_[arc].tail;
    expect(tail, changed);
  }
}

// The node's change of value, for those who are not counted at a node before it.
template <int Width>
RAILCORE_INLINE void Estimate::count_newcomers(Node node, Simd<Width>::Products& cost) const {
  using S = Simd<Width>;
  const Visit& own = visits_[node];
  for (const std::int32_t block : EachBlock{own.changed, labels_.blocks()}) {
    const Labels::Block& old = labels_[node][block];
    for (int at = 0; at < kLanes; at += Width) {
      auto flow = S::get(old.flow, at);
      for (Arc arc = network_[node].first_in; arc != kNone<Arc>; arc = network_[arc].next_in) {
        const Node tail = network_[arc].tail;
        if ((visits_[tail].computed & bit_of(block)) == 0) continue;
        flow -= S::taking(labels_[tail][block], at, raw(arc) - raw(network_[tail].first_arc));
      }
      const auto value = S::get(values_[own.first + block], at);
      cost.add(flow, S::seconds(value) - S::seconds(S::get(old.value, at)));
    }
  }
}

template <int Width>
RAILCORE_INLINE std::int64_t Estimate::run() {
  const Network::Edit& edit = network_.edited();
  const Blocks all = labels_.every_block();
  for (const Node node : edit.gone) visit(node).computed = all;
  for (const auto* list : {&edit.fresh, &edit.relinked}) {
    for (const Node node : *list) {
      if (!network_[node].has(Network::kGone)) expect(node, all);
    }
  }
  while (!agenda_.empty()) {
    const auto [node, blocks] = agenda_.pop();
    choose<Width>(node, blocks);
  }
  const std::int64_t reopening = cost_of_reopening<Width>(
      network_, entries_, EachBlock{all, labels_.blocks()},
      [&](Node node, std::int32_t block) -> const Lanes& { return value_of(node, block); });

  // The flows are those of the network as it was.
  network_.undo();
  typename Simd<Width>::Products cost;
  for (const Node node : visited_) {
    if (!visits_[node].fresh) count_newcomers<Width>(node, cost);
  }
  for (const Node node : visited_) visits_[node] = {};
  visited_.clear();
  return reopening + cost.total();
}

std::int64_t Estimate::operator()() { return run_with(instructions_, *this); }

}  // namespace railcore::journeys
