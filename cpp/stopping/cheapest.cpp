#include "stopping/cheapest.hpp"

#include <algorithm>
#include <limits>

#include "core/require.hpp"

namespace railcore::stopping {
namespace {

struct Sweep {
  const Table<Arc, Drive>& arcs;
  const Prices& prices;
  Table<Node, Cheapest::Lanes>& from_node;
  Table<Station, Cheapest::Lanes>& from_station;
};

// Returns whether any cost fell.
template <int Width>
RAILCORE_INLINE bool sweep_back(const Sweep& sweep) {
  using Doubles = Vector<double, Width>;
  const auto [arcs, prices, from_node, from_station] = sweep;
  Doubles fallen{};
  for (std::int32_t arc = arcs.size() - 1; arc >= 0; --arc) {
    const Drive drive = arcs[Arc{arc}];
    const double ride = prices.ride[Arc{arc}];
    const double get_on = prices.door[drive.tail];
    const double get_off = prices.door[drive.head];
    double* tail = from_node[drive.tail].cost.data();
    double* from = from_station[drive.from].cost.data();
    const double* head = from_node[drive.head].cost.data();
    const double* to = from_station[drive.to].cost.data();
    for (int lane = 0; lane < Batch::kLanes; lane += Width) {
      const Doubles staying = load<Width>(head + lane);
      const Doubles leaving = load<Width>(to + lane) + get_off;
      const Doubles known = load<Width>(tail + lane);
      Doubles aboard = (staying < leaving ? staying : leaving) + ride;
      aboard = aboard < known ? aboard : known;
      fallen += known - aboard;
      store(tail + lane, aboard);
      const Doubles waiting = load<Width>(from + lane);
      store(from + lane, aboard + get_on < waiting ? aboard + get_on : waiting);
    }
  }
  bool any = false;
  for (int lane = 0; lane < Width; ++lane) any |= fallen[lane] > 0;
  return any;
}

RAILCORE_AVX512 bool sweep_avx512(const Sweep& sweep) { return sweep_back<8>(sweep); }
RAILCORE_AVX2 bool sweep_avx2(const Sweep& sweep) { return sweep_back<4>(sweep); }

bool sweep_once(const Sweep& sweep, InstructionSet instructions) {
  if (instructions == InstructionSet::kAvx512) return sweep_avx512(sweep);
  return instructions == InstructionSet::kAvx2 ? sweep_avx2(sweep) : sweep_back<2>(sweep);
}

}  // namespace

Cheapest::Cheapest(const Network& network, const Prices& prices, InstructionSet instructions)
    : network_(network),
      prices_(prices),
      instructions_(instructions),
      from_node_(network.leaving.size()),
      from_station_(network.nodes_at.size()) {}

void Cheapest::run(const Batch& batch) {
  Lanes closed{};
  closed.cost.fill(kClosed);
  from_node_.fill(closed);
  from_station_.fill(closed);
  for (std::size_t lane = 0; lane < batch.destinations.size(); ++lane) {
    from_station_[batch.destinations[lane]].cost[lane] = 0;
  }
  while (sweep_once({network_.arcs, prices_, from_node_, from_station_}, instructions_)) {
  }
}

double Cheapest::after_leaving(Arc arc, int lane) const {
  const Drive& drive = network_.arcs[arc];
  return from_station_[drive.to].cost[lane] + prices_.door[drive.head];
}

Arc Cheapest::onward(Node node, int lane) const {
  const std::vector<Arc>& arcs = network_.leaving[node];
  if (arcs.size() == 1) return arcs.front();
  return *std::ranges::min_element(arcs, {}, [&](Arc arc) {
    const double staying = from_node_[network_.arcs[arc].head].cost[lane];
    return std::min(staying, after_leaving(arc, lane)) + prices_.ride[arc];
  });
}

void Cheapest::trace(const Trip& trip, std::vector<Stretch>& stretches) const {
  // Far below this limit every arc makes a difference, so costs fall along the route and it ends.
  require(cost(trip) < 1e12,
          "a pair has no route, or its trains are crowded beyond measure. Check the capacity");
  const int lane = trip.lane;
  for (Station station = trip.origin; from_station_[station].cost[lane] > 0;) {
    Node node = *std::ranges::min_element(network_.nodes_at[station], {}, [&](Node own) {
      return from_node_[own].cost[lane] + prices_.door[own];
    });
    for (bool gets_on = true, gets_off = false; !gets_off; gets_on = false) {
      const Arc arc = onward(node, lane);
      if (gets_on || stretches.back().arcs.last != raw(arc)) {
        stretches.push_back({{raw(arc), raw(arc)}, gets_on, false});
      }
      node = network_.arcs[arc].head;
      station = network_.arcs[arc].to;
      gets_off = after_leaving(arc, lane) < from_node_[node].cost[lane];
      ++stretches.back().arcs.last;
      stretches.back().gets_off = gets_off;
    }
  }
}

}  // namespace railcore::stopping
