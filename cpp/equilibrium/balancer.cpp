#include "equilibrium/balancer.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "equilibrium/compensated_sum.hpp"

namespace railcore::equilibrium {
namespace {

using Doubles = Vector<double, Block::kWidth>;

// By a block's shape: +1 on the from side, -1 on the to side, 0 where the block overhangs.
alignas(32) constexpr std::array<std::array<double, Block::kWidth>, 8> kSigns = {{
    {1, 0, 0, 0},
    {1, 1, 0, 0},
    {1, 1, 1, 0},
    {1, 1, 1, 1},
    {-1, 0, 0, 0},
    {-1, -1, 0, 0},
    {-1, -1, -1, 0},
    {-1, -1, -1, -1},
}};

RAILCORE_INLINE Doubles signs(Block block) { return load<4>(kSigns[block.shape()].data()); }
RAILCORE_INLINE double sum(const Doubles& v) { return (v[0] + v[2]) + (v[1] + v[3]); }

// How much more crowding costs on the from side, and how fast that falls as passengers go over.
struct Imbalance {
  double cost;
  double slope;
};

// Both pricings can compare the sides, and can move `step` passengers over. `gentle` says that a
// step cannot overshoot, so that the sides need not be compared again.
template <bool kLagging>
struct QuarticPricing {
  double* flow;
  const double* factor;
  const double* lagged;
  double response;
  double largest_factor;

  RAILCORE_INLINE Imbalance compare(std::span<const Block> blocks) const {
    Doubles now{};
    Doubles earlier{};  // NOLINT(misc-const-correctness): one instantiation changes it
    Doubles slope{};
    for (const Block block : blocks) {
      const Doubles sign = signs(block);
      const Doubles x = load<4>(flow + block.first());
      const Doubles cubed = (x * x) * (x * (load<4>(factor + block.first()) * sign));
      now += cubed * x;
      slope += cubed * sign;
      if constexpr (kLagging) earlier += load<4>(lagged + block.first()) * sign;
    }
    if constexpr (kLagging) now = (response * now) + ((1 - response) * earlier);
    return {.cost = sum(now), .slope = 4 * response * sum(slope)};
  }

  RAILCORE_INLINE void move(std::span<const Block> blocks, double step) const {
    for (const Block block : blocks) {
      store(flow + block.first(), load<4>(flow + block.first()) - (signs(block) * step));
    }
  }

  // By Hoelder's inequality, crowding rises no faster than on one link with the same slope and the
  // sum of the factors. Up to a quarter of that link's flow, it rises under 1.5 times the tangent.
  RAILCORE_INLINE bool gentle(std::span<const Block> blocks, double step, double slope) const {
    const double factors = largest_factor * Block::kWidth * static_cast<double>(blocks.size());
    const double flow_needed = 4 * std::abs(step);
    return 4 * response * factors * flow_needed * flow_needed * flow_needed <= slope;
  }
};

void reprice(const Network& network, LinkLoads& loads, std::int32_t link) {
  const Crowding& crowding = network.crowding(Link{link});
  loads.crowding[link] = crowding(loads.flow[link]);
  loads.slope[link] = crowding.slope(loads.flow[link], loads.crowding[link]);
}

struct PowerPricing {
  const Network& network;
  LinkLoads& loads;
  double response;

  // Most steps are tiny. For those, a few terms of the binomial series replace the power.
  RAILCORE_INLINE void change_flow(std::int32_t link, double change) const {
    const double beta = network.crowding(Link{link}).beta;
    const double before = loads.flow[link];
    loads.flow[link] += change;
    if (std::abs(change) * beta >= 1e-3 * before) {
      reprice(network, loads, link);
      return;
    }
    const double r = change / before;
    const double power = beta - 1;
    const double growth =
        1 + (power * r * (1 + ((power - 1) * r * (0.5 + ((power - 2) * r * (1.0 / 6))))));
    loads.slope[link] *= growth;
    loads.crowding[link] *= growth * (1 + r);
  }

  RAILCORE_INLINE void move(std::span<const Block> blocks, double step) const {
    for (const Block block : blocks) {
      const double change = -kSigns[block.shape()][0] * step;
      for (std::int32_t link = block.first(); link < block.first() + block.count(); ++link) {
        change_flow(link, change);
      }
    }
  }

  static bool gentle(std::span<const Block> /*blocks*/, double /*step*/, double /*slope*/) {
    return false;
  }

  RAILCORE_INLINE Imbalance compare(std::span<const Block> blocks) const {
    double now = 0;
    double earlier = 0;
    double slope = 0;
    for (const Block block : blocks) {
      const double sign = kSigns[block.shape()][0];
      for (std::int32_t link = block.first(); link < block.first() + block.count(); ++link) {
        now += sign * loads.crowding[link];
        earlier += sign * loads.lagged_crowding[link];
        slope += loads.slope[link];
      }
    }
    return {.cost = (response * now) + ((1 - response) * earlier), .slope = response * slope};
  }
};

RAILCORE_INLINE double least_flow(std::span<const Branch> branches, const Forks& forks) {
  double least = forks.flow[branches.front()];
  for (const Branch branch : branches.subspan(1)) least = std::min(least, forks.flow[branch]);
  return least;
}

struct Tally {
  double avoidable = 0;
  double free_time_saved = 0;
};

// Returns whether the detour was worth balancing.
template <class Pricing>
RAILCORE_INLINE bool balance_one(const Pricing& pricing, const Detours& detours,
                                 const Detour& detour, Forks& forks, double negligible,
                                 Tally& tally) {
  const auto blocks = detours.blocks_of(detour);
  const auto from = detours.branches_of(detour, Side::kFrom);
  const auto to = detours.branches_of(detour, Side::kTo);
  Imbalance imbalance = pricing.compare(blocks);
  const double first_saving = detour.free_time_saved + imbalance.cost;
  double saving = first_saving;
  double movable = least_flow(saving > 0 ? from : to, forks);
  tally.avoidable += std::abs(saving) * movable;
  // A trickle on a dear route is always cleared: it costs little, but hides routes from Search.
  const bool trickle = movable > 0 && std::abs(saving) > movable * imbalance.slope;
  if (std::abs(saving) * movable <= negligible && !trickle) return false;

  // An empty train has no slope, so a step onto it can go much too far. Step back while it has.
  constexpr int kMostSteps = 40;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const bool all_go = std::abs(saving) >= movable * imbalance.slope;
    const double step = all_go ? std::copysign(movable, saving) : saving / imbalance.slope;
    // One loop for both sides, since the end of each loop is mispredicted.
    const std::array<double, 2> change{step, -step};
    for (const Branch* branch = from.data(); branch != to.data() + to.size(); ++branch) {
      forks.flow[*branch] += change[static_cast<int>(branch < to.data())];
    }
    tally.free_time_saved += step * detour.free_time_saved;
    pricing.move(blocks, step);
    if (pricing.gentle(blocks, step, imbalance.slope)) break;
    imbalance = pricing.compare(blocks);
    saving = detour.free_time_saved + imbalance.cost;
    const bool overshot = saving * first_saving < -0.5 * first_saving * first_saving;
    if (!overshot || std::abs(step) < 1e-9 * movable) break;
    movable = least_flow(saving > 0 ? from : to, forks);
  }
  return true;
}

template <class Pricing>
RAILCORE_INLINE Tally balance_all(const Pricing& pricing, Detours& detours, Forks& forks,
                                  const Pass& pass) {
  Tally tally;
  if (pass.scope == Pass::Scope::kAll) {
    detours.awake.clear();
    for (std::size_t at = 0; at < detours.all.size(); ++at) {
      if (balance_one(pricing, detours, detours.all[at], forks, pass.negligible, tally)) {
        detours.awake.push_back(static_cast<std::int32_t>(at));
      }
    }
    return tally;
  }
  const std::size_t count = detours.awake.size();
  for (std::size_t turn = 0; turn < count; ++turn) {
    const std::size_t at = pass.scope == Pass::Scope::kAwake ? turn : count - 1 - turn;
    balance_one(pricing, detours, detours.all[detours.awake[at]], forks, 0, tally);
  }
  return tally;
}

RAILCORE_INLINE Tally balance_quartic(LinkLoads& loads, Detours& detours, Forks& forks,
                                      const Pass& pass) {
  double* flow = loads.flow.data();
  const double* factor = loads.quartic_factor.data();
  const double* lagged = loads.lagged_crowding.data();
  if (pass.response == 1) {
    const QuarticPricing<false> pricing{flow, factor, lagged, 1, loads.largest_factor};
    return balance_all(pricing, detours, forks, pass);
  }
  const QuarticPricing<true> pricing{flow, factor, lagged, pass.response, loads.largest_factor};
  return balance_all(pricing, detours, forks, pass);
}

// A block is four wide, so AVX-512 has nothing to add here.
RAILCORE_AVX2 Tally balance_avx2(LinkLoads& loads, Detours& detours, Forks& forks,
                                 const Pass& pass) {
  return balance_quartic(loads, detours, forks, pass);
}

}  // namespace

Balancer::Balancer(const Network& network, InstructionSet instructions)
    : network_(network), instructions_(instructions), free_time_(network.links().size()) {
  for (const Link link : network.links()) {
    free_time_[link] = network.free_times()[network.arc_of(link)];
  }
  const std::size_t padded = network.links().size() + Block::kWidth;
  loads_.flow.resize(padded);
  loads_.lagged_crowding.resize(padded);
  if (!network.quartic()) {
    loads_.crowding.resize(padded);
    loads_.slope.resize(padded);
    return;
  }
  loads_.quartic_factor.resize(padded);
  for (const Link link : network.links()) {
    loads_.quartic_factor[raw(link)] = network.crowding(link)(1);
    loads_.largest_factor = std::max(loads_.largest_factor, loads_.quartic_factor[raw(link)]);
  }
}

void Balancer::set_flows(const Table<Arc, double>& flows) {
  free_time_paid_ = 0;
  for (const Arc arc : network_.arcs()) free_time_paid_ += flows[arc] * network_.free_times()[arc];
  for (const Link link : network_.links()) {
    loads_.flow[raw(link)] = flows[network_.arc_of(link)];
    if (!network_.quartic()) reprice(network_, loads_, raw(link));
  }
}

inline double Balancer::crowding(Link link) const {
  if (!network_.quartic()) return loads_.crowding[raw(link)];
  const double squared = loads_.flow[raw(link)] * loads_.flow[raw(link)];
  return loads_.quartic_factor[raw(link)] * squared * squared;
}

void Balancer::write_costs(Table<Arc, double>& costs) const {
  for (const Link link : network_.links()) {
    costs[network_.arc_of(link)] = free_time_[link] + crowding(link);
  }
}

void Balancer::catch_up(double share) {
  for (const Link link : network_.links()) {
    double& lagged = loads_.lagged_crowding[raw(link)];
    lagged += share * (crowding(link) - lagged);
  }
}

double Balancer::total_cost() const {
  double total = free_time_paid_;
  for (const Link link : network_.links()) total += loads_.flow[raw(link)] * crowding(link);
  return total;
}

double Balancer::beckmann_objective() const {
  CompensatedSum total;
  total.add(free_time_paid_);
  for (const Link link : network_.links()) {
    total.add(loads_.flow[raw(link)] * crowding(link) / (network_.crowding(link).beta + 1));
  }
  return total.value();
}

double Balancer::balance(Detours& detours, Forks& forks, const Pass& pass) {
  const PowerPricing power{.network = network_, .loads = loads_, .response = pass.response};
  Tally tally;
  if (!network_.quartic()) {
    tally = balance_all(power, detours, forks, pass);
  } else if (instructions_ == InstructionSet::kBaseline) {
    tally = balance_quartic(loads_, detours, forks, pass);
  } else {
    tally = balance_avx2(loads_, detours, forks, pass);
  }
  free_time_paid_ -= tally.free_time_saved;
  return tally.avoidable;
}

}  // namespace railcore::equilibrium
