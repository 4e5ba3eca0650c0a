// How many passengers have entered a station by any time, for each destination.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "journeys/labels.hpp"

namespace railcore::journeys {

// `entered` has a count for every origin, time and destination, in that order, which rises evenly
// from one of the `times` to the next. It starts at 0, and counts parts of a passenger.
struct Demand {
  std::span<const std::int32_t> times;
  std::span<const std::int32_t> entered;
  double parts;  // in one passenger
};

class Entries {
 public:
  struct Moment {
    const Lanes* before;
    const Lanes* after;
    const Lanes* served;
    float share;

    template <int Width>
    RAILCORE_INLINE Vector<std::int32_t, Width> entered(std::int32_t block, int at) const {
      using S = Simd<Width>;
      const auto low = S::get(before[block], at);
      const auto rise = convert<Vector<float, Width>>(S::get(after[block], at) - low);
      const auto more = convert<typename S::Ints>((rise * share) + 0.5F);
      return S::least(S::least(low + more, S::get(after[block], at)), S::get(served[block], at));
    }
  };

  // Nobody counts until `serve_until` says so.
  Entries(const Demand& demand, std::int32_t stations);

  // Counts this pair's passengers who come by the time of its last connection.
  void serve_until(std::int32_t origin, std::int32_t destination, std::int32_t time);

  Moment at(std::int32_t origin, std::int32_t time) const {
    time = std::clamp(time, times_.front(), times_.back());
    std::size_t knot = knot_of_[(time - times_.front()) >> kStepShift];
    while (times_[knot + 1] < time) ++knot;
    const Lanes* before = &entered_[((origin * times_.size()) + knot) * blocks_];
    return {before, before + blocks_, &served_[origin * blocks_],
            static_cast<float>(time - times_[knot]) /
                static_cast<float>(times_[knot + 1] - times_[knot])};
  }

  // Of all who count: their number, and the sum of the times at which they enter.
  double served() const { return served_parts_; }
  double entry_seconds() const { return entry_seconds_; }

 private:
  static constexpr std::int32_t kStepShift = 6;

  std::span<const std::int32_t> times_;
  std::size_t blocks_;
  std::vector<std::int32_t> knot_of_;
  std::vector<Lanes, HugePageAllocator<Lanes>> entered_;
  std::vector<Lanes> served_;
  double served_parts_ = 0;
  double entry_seconds_ = 0;
};

// What an edit changes by making passengers enter at other nodes, if these have the values that
// `value_of(node, block)` gives.
template <int Width, class ValueOf>
RAILCORE_INLINE std::int64_t cost_of_reopening(const Network& network, const Entries& entries,
                                               EachBlock blocks, const ValueOf& value_of) {
  using S = Simd<Width>;
  typename S::Products cost;
  for (const Node node : network.edited().reopened) {
    const Network::Event& event = network[node];
    if (event.wait.since == event.wait.kept_since) continue;
    const Entries::Moment now = entries.at(event.station, event.wait.since);
    const Entries::Moment kept = entries.at(event.station, event.wait.kept_since);
    for (const std::int32_t block : blocks) {
      const Lanes& value = value_of(node, block);
      for (int at = 0; at < kLanes; at += Width) {
        cost.add(kept.entered<Width>(block, at) - now.entered<Width>(block, at),
                 S::seconds(S::get(value, at)));
      }
    }
  }
  return cost.total();
}

}  // namespace railcore::journeys
